import { InvalidArgumentError, quote } from '../base/errors.ts'
import { type Role, Store } from '../store/store.ts'
import type { Environment, HostOptions } from './environment.ts'
import { openDisk } from './node-disk.ts'
import { openNetwork, parseEndpoint } from './node-network.ts'
import { nodeSuite } from './node-suite.ts'
import { systemClock } from './system-clock.ts'
import { systemRandom } from './system-random.ts'

/** Checks the options before it touches the disk, and leaves nothing open if it fails. */
export async function openEnvironment(options: HostOptions, role: Role): Promise<Environment> {
  checkOptions(options)
  const endpoints = Array.from(options.listen ?? [], parseEndpoint)
  const store = await Store.open(await openDisk(options.dir), role)
  try {
    const network = await openNetwork(store, endpoints)
    return { clock: systemClock, random: systemRandom, suite: nodeSuite, network, store }
  } catch (error) {
    await store.close()
    throw error
  }
}

function checkOptions(options: HostOptions): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InvalidArgumentError(`The options are ${quote(options)}. Give an object, such as { dir: 'data' }.`)
  }
  const { dir, listen } = options
  if (dir !== undefined && (typeof dir !== 'string' || dir === '' || dir.includes('\0'))) {
    throw new InvalidArgumentError(`dir is ${quote(dir)}. Give a folder's path as a string, or none to use memory.`)
  }
  if (listen !== undefined && !Array.isArray(listen)) {
    throw new InvalidArgumentError(`listen is ${quote(listen)}. Give an array, such as ['/ip4/127.0.0.1/tcp/0'].`)
  }
}
