import { tcp } from '@libp2p/tcp'
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { ignore } from '../base/async.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { Libp2pNetwork } from '../net/libp2p-network.ts'
import type { Network } from '../net/network.ts'
import { RelayingNetwork } from '../net/relaying-network.ts'
import { put, type Store } from '../store/store.ts'
import { uint } from '../wire/codec.ts'
import { guardLibp2p } from './node-libp2p-guards.ts'
import { installPolyfills } from './node-polyfills.ts'
import { dialOpts, type ListenerOptions, nodeWebSockets } from './node-websockets.ts'
import { systemClock } from './system-clock.ts'
import { peerKeyIn } from './system-peer-key.ts'
import { systemRandom } from './system-random.ts'

interface Endpoint {
  /** The address without its port, such as `/ip4/127.0.0.1` or `/ip4/127.0.0.1/ws`. */
  readonly host: string
  /** 0 for any. */
  readonly port: number
}

/** A trailing peer ID is ignored, so that a host can listen on an address that it gave out before. */
export function parseEndpoint(address: unknown): Endpoint {
  const [, ip, port, ws = ''] =
    /^(\/ip[46]\/[^/]+)\/tcp\/(\d+)(\/ws|\/tls\/ws|\/wss)?(?:\/p2p\/\w+)?$/.exec(normalise(address)) ?? []
  if (ip === undefined) {
    throw new InvalidArgumentError(
      `${quote(address)} is not an address to listen on. Give an IP address and a TCP port, such as /ip4/127.0.0.1/tcp/0, with /ws or /tls/ws at the end for WebSockets.`,
    )
  }
  return { host: ip + ws.replace('/wss', '/tls/ws'), port: Number(port) }
}

/** A network that keeps its ports in `store`, so that addresses given out outlive a restart. */
export async function openNetwork(
  store: Store,
  endpoints: readonly Endpoint[],
  { isRelayed = false, ...sockets }: ListenerOptions & { readonly isRelayed?: boolean } = {},
): Promise<Network> {
  installPolyfills()
  const network = await Libp2pNetwork.start({
    privateKey: await peerKeyIn(store),
    // Silence is judged above the link.
    transports: [
      tcp({ inboundSocketInactivityTimeout: 0, outboundSocketInactivityTimeout: 0, dialOpts }),
      nodeWebSockets(sockets),
    ],
    clock: systemClock,
    adjust: guardLibp2p,
  })
  try {
    // Fixed ports go first, so that a remembered one cannot take their place.
    for (const { host, port } of endpoints) if (port !== 0) await network.listen(tcpAddress(host, port))
    const hosts = new Set(endpoints.filter(({ port }) => port === 0).map(({ host }) => host))
    for (const host of hosts) await store.exclusive(() => listenAsBefore(network, store, host))
    return new RelayingNetwork(network, { clock: systemClock, random: systemRandom, isListening: isRelayed })
  } catch (error) {
    await network.close()
    throw error
  }
}

/** Processes that share a store share its ports too: each takes the first that is free, or adds one. */
async function listenAsBefore(network: Libp2pNetwork, store: Store, host: string): Promise<void> {
  const keyOf = (slot: number): string => `host/port${host}${slot === 0 ? '' : `/${slot}`}`
  const slots = store.changed ? limits.maxAddresses : 1
  const stored = await store.getMany([...Array(slots).keys()].map(keyOf), uint)
  const ports = stored.filter((port) => port !== undefined)
  for (const port of ports) if (await network.listen(tcpAddress(host, port)).catch(ignore)) return
  const [address] = await network.listen(tcpAddress(host, 0))
  const port = address?.getComponents().find(({ name }) => name === 'tcp')?.value
  if (port !== undefined) await store.write([put(keyOf(Math.min(ports.length, slots - 1)), uint, Number(port))])
}

function tcpAddress(host: string, port: number): Multiaddr {
  return multiaddr(host.replace(/^\/ip[46]\/[^/]+/, `$&/tcp/${port}`))
}

/** Empty for anything that is not a multiaddr. */
function normalise(address: unknown): string {
  try {
    return typeof address === 'string' ? multiaddr(address).toString() : ''
  } catch {
    return ''
  }
}
