import { adoptNative } from '../crypto/symmetric.ts'
import { throughRelays } from '../net/addresses.ts'
import type { Network } from '../net/network.ts'
import type { Role } from '../store/format.ts'
import { Store } from '../store/store.ts'
import type { DatabaseOptions, Environment, MemberOptions, TlsOptions } from './environment.ts'
import { MdnsDiscovery } from './node-discovery.ts'
import { openDisk } from './node-disk.ts'
import { openNetwork, parseEndpoint } from './node-network.ts'
import { openDatabase } from './node-postgres.ts'
import { nodeSuite } from './node-suite.ts'
import { isSupported, nodeSymmetric } from './node-symmetric.ts'
import { checkTls } from './node-tls.ts'
import { checkOptions } from './options.ts'
import { systemClock } from './system-clock.ts'
import { systemRandom } from './system-random.ts'

/** Checks the options before it touches the disk, and leaves nothing open if it fails. */
export async function openEnvironment(
  options: MemberOptions & DatabaseOptions & TlsOptions,
  role: Role,
): Promise<Environment> {
  checkOptions(options, role)
  if (isSupported) adoptNative(nodeSymmetric)
  const listen = Array.from(options.listen ?? [])
  const isRelayed = (address: string): boolean => role === 'node' && address === throughRelays
  const endpoints = listen.filter((address) => !isRelayed(address)).map(parseEndpoint)
  const { dir, database, origins, tls } = options
  checkTls(
    tls,
    endpoints.some(({ host }) => host.endsWith('/tls/ws')),
  )
  const openStore = async (signal?: AbortSignal): Promise<Store> =>
    Store.open(await (database === undefined ? openDisk(dir) : openDatabase(database, signal)), role)
  const store = await openStore()
  let network: Network | undefined
  try {
    network = await openNetwork(store, endpoints, { isRelayed: listen.some(isRelayed), origins, tls })
    const world = { clock: systemClock, random: systemRandom, suite: nodeSuite, network, store }
    const reopenStore = database === undefined ? undefined : openStore
    return { ...world, reopenStore, discovery: options.discover ? await MdnsDiscovery.start(world) : undefined }
  } catch (error) {
    await network?.close()
    await store.close()
    throw error
  }
}
