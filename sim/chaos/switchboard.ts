import { getOrCreate } from '../../src/base/collections.ts'
import type { Network } from '../../src/net/network.ts'
import { openProxy, type TcpProxy } from './proxy.ts'

/** `cut` closes sockets and refuses new ones. The others hold bytes back, so the link goes silent in that direction. */
export type Blockage = 'cut' | 'in' | 'out' | 'both'

interface Block {
  readonly peers: readonly string[]
  readonly how: Blockage
}

/**
 * Puts a proxy into each connection that one host dials. Group members learn each other's real addresses, so this is
 * the only place to get between them. To part two hosts, block each at the other's switchboard.
 */
export class Switchboard {
  /** What the host is to use in place of its own network. */
  readonly network: Network
  readonly #opening = new Map<string, Promise<TcpProxy>>()
  readonly #peers = new Map<TcpProxy, string>()
  readonly #blocks = new Set<Block>()

  constructor(inner: Network) {
    const divert = async (address: string): Promise<string> => {
      const open = async (): Promise<TcpProxy> => {
        const proxy = await openProxy(address)
        this.#peers.set(proxy, inner.peerOf(address) as string)
        this.#apply()
        return proxy
      }
      return (await getOrCreate(this.#opening, address, open)).addresses[0]
    }
    this.network = {
      peer: inner.peer,
      get addresses() {
        return inner.addresses
      },
      peerOf: (address) => inner.peerOf(address),
      canDial: (address) => inner.canDial(address),
      dial: async (addresses, ...rest) => inner.dial(await Promise.all(addresses.map(divert)), ...rest),
      handle: (protocol, accept) => inner.handle(protocol, accept),
      close: async () => {
        await inner.close()
        for (const proxy of this.#opening.values()) (await proxy).close()
      },
    }
  }

  /** Returns the function that ends it. */
  block(peers: readonly string[], how: Blockage): () => void {
    const block = { peers, how }
    this.#blocks.add(block)
    this.#apply()
    return () => {
      this.#blocks.delete(block)
      this.#apply()
    }
  }

  /** How many bytes have passed to and from these peers. */
  bytesWith(peers: readonly string[]): number {
    const proxies = [...this.#peers].filter(([, peer]) => peers.includes(peer))
    return proxies.reduce((sum, [{ up, down }]) => sum + up.bytes + down.bytes, 0)
  }

  #apply(): void {
    for (const [proxy, peer] of this.#peers) {
      const hows = [...this.#blocks].flatMap(({ peers, how }) => (peers.includes(peer) ? how : []))
      if (hows.includes('cut')) proxy.cut()
      else proxy.heal()
      if (hows.includes('out') || hows.includes('both')) proxy.up.hold()
      if (hows.includes('in') || hows.includes('both')) proxy.down.hold()
    }
  }
}
