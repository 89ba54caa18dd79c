import { InvalidArgumentError, quote } from '../base/errors.ts'
import { checkNames } from '../base/options.ts'
import type { Role } from '../store/format.ts'
import type { DatabaseOptions, MemberOptions } from './environment.ts'

const common = 'dir listen origins'
const ofClients = 'connect token discover cacheObjects cacheBytes'
const ofServers = 'tls authenticate quota relay'
const names: Record<Role, string> = {
  node: `${common} ${ofClients} keeper types identity iceServers`,
  border: `${common} ${ofClients} ${ofServers}`,
  core: `${common} ${ofServers} database k retentionMs procedures`,
}

export function checkOptions(options: MemberOptions & DatabaseOptions, role: Role): void {
  checkNames(options, names[role].split(' '), `a ${role}`)
  const { dir, database, listen, origins, discover } = options
  if (dir !== undefined && (typeof dir !== 'string' || dir === '' || dir.includes('\0'))) {
    throw new InvalidArgumentError(`dir is ${quote(dir)}. Give a folder's path as a string, or none to use memory.`)
  }
  if (database !== undefined && dir !== undefined) {
    throw new InvalidArgumentError('Both dir and database are given, and a core has one store. Leave one out.')
  }
  if (listen !== undefined && !Array.isArray(listen)) {
    throw new InvalidArgumentError(`listen is ${quote(listen)}. Give an array, such as ['/ip4/127.0.0.1/tcp/0'].`)
  }
  if (origins !== undefined && !(Array.isArray(origins) && origins.every(isOrigin))) {
    throw new InvalidArgumentError(
      `origins is ${quote(String(origins))}. Give an array of sites with no path, such as ['https://example.com'].`,
    )
  }
  if (discover !== undefined && typeof discover !== 'boolean') {
    throw new InvalidArgumentError(`discover is ${quote(discover)}, which is not a boolean. Give true or false.`)
  }
}

/** As a browser sends it: in lower case, and without a path or a default port. */
function isOrigin(origin: unknown): boolean {
  return (
    typeof origin === 'string' &&
    /^[a-z][a-z\d+.-]*:\/\/[a-z\d.:[\]_-]+$/.test(origin) &&
    !/^(?:http:.*:80|https:.*:443)$/.test(origin)
  )
}
