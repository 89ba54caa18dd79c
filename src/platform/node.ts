import { InvalidArgumentError, quote } from '../base/errors.ts'
import type { Network } from '../net/network.ts'
import { type Role, Store } from '../store/store.ts'
import type { DatabaseOptions, Environment, MemberOptions } from './environment.ts'
import { MdnsDiscovery } from './node-discovery.ts'
import { openDisk } from './node-disk.ts'
import { openNetwork, parseEndpoint } from './node-network.ts'
import { openDatabase } from './node-postgres.ts'
import { nodeSuite } from './node-suite.ts'
import { systemClock } from './system-clock.ts'
import { systemRandom } from './system-random.ts'

/** Checks the options before it touches the disk, and leaves nothing open if it fails. */
export async function openEnvironment(options: MemberOptions & DatabaseOptions, role: Role): Promise<Environment> {
  checkOptions(options, role)
  const endpoints = Array.from(options.listen ?? [], parseEndpoint)
  const { dir, database } = options
  const openStore = async (signal?: AbortSignal): Promise<Store> =>
    Store.open(await (database === undefined ? openDisk(dir) : openDatabase(database, signal)), role)
  const store = await openStore()
  let network: Network | undefined
  try {
    network = await openNetwork(store, endpoints)
    const world = { clock: systemClock, random: systemRandom, suite: nodeSuite, network, store }
    const reopenStore = database === undefined ? undefined : openStore
    return { ...world, reopenStore, discovery: options.discover ? await MdnsDiscovery.start(world) : undefined }
  } catch (error) {
    await network?.close()
    await store.close()
    throw error
  }
}

function checkOptions(options: MemberOptions & DatabaseOptions, role: Role): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InvalidArgumentError(`The options are ${quote(options)}. Give an object, such as { dir: 'data' }.`)
  }
  const { dir, database, listen, discover } = options
  if (dir !== undefined && (typeof dir !== 'string' || dir === '' || dir.includes('\0'))) {
    throw new InvalidArgumentError(`dir is ${quote(dir)}. Give a folder's path as a string, or none to use memory.`)
  }
  if (database !== undefined && role !== 'core') {
    throw new InvalidArgumentError(`Only a core can keep its data in a database. Give a ${role} a dir.`)
  }
  if (database !== undefined && dir !== undefined) {
    throw new InvalidArgumentError('Both dir and database are given, and a core has one store. Leave one out.')
  }
  if (listen !== undefined && !Array.isArray(listen)) {
    throw new InvalidArgumentError(`listen is ${quote(listen)}. Give an array, such as ['/ip4/127.0.0.1/tcp/0'].`)
  }
  if (discover !== undefined && typeof discover !== 'boolean') {
    throw new InvalidArgumentError(`discover is ${quote(discover)}, which is not a boolean. Give true or false.`)
  }
  if (discover && role === 'core') {
    throw new InvalidArgumentError('A core joins no group, so it cannot discover. Pass discover to a node or a border.')
  }
}
