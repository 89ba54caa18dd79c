import { abortable } from '../../src/base/async.ts'
import type { Clock } from '../../src/base/clock.ts'
import { InvalidArgumentError, NetworkError } from '../../src/base/errors.ts'
import type { Link, Network } from '../../src/net/network.ts'
import { SimLink } from './link.ts'
import type { Wire } from './wire.ts'

/** One process's network. Its peer ID is its machine's name. */
export class SimNetwork implements Network {
  readonly peer: string
  readonly addresses: readonly string[]
  readonly links = new Set<SimLink>()
  readonly #wire: Wire
  readonly #clock: Clock
  readonly #handlers = new Map<string, (link: Link) => void>()
  #isClosed = false

  constructor(wire: Wire, clock: Clock, peer: string, address: string) {
    this.#wire = wire
    this.#clock = clock
    this.peer = peer
    this.addresses = [address]
    wire.listeners.set(address, this)
  }

  peerOf(address: string): string {
    const peer = /^\/sim\/\d+\/p2p\/(\w+)$/.exec(address)?.[1]
    if (peer === undefined) throw new InvalidArgumentError(`${address} is not an address of the simulator.`)
    return peer
  }

  canDial(): boolean {
    return true
  }

  dial(addresses: readonly string[], protocol: string, signal: AbortSignal): Promise<Link> {
    return abortable(this.#connect(addresses, protocol, signal), signal)
  }

  async handle(protocol: string, accept: (link: Link) => void): Promise<() => Promise<void>> {
    if (this.#handlers.has(protocol)) throw new InvalidArgumentError(`${protocol} already has a handler.`)
    this.#handlers.set(protocol, accept)
    return async () => void (this.#handlers.get(protocol) === accept && this.#handlers.delete(protocol))
  }

  async close(): Promise<void> {
    this.#stopListening()
    for (const link of [...this.links]) link.close()
  }

  die(isSilent: boolean): void {
    this.#stopListening()
    for (const link of this.links) link.die(isSilent)
  }

  #stopListening(): void {
    if (!this.#isClosed) for (const address of this.addresses) this.#wire.listeners.delete(address)
    this.#isClosed = true
  }

  async #connect(addresses: readonly string[], protocol: string, signal: AbortSignal): Promise<Link> {
    const wire = this.#wire
    const peer = this.peerOf(addresses[0] as string)
    const sleep = (delayMs: number): Promise<void> => new Promise((resolve) => this.#clock.after(delayMs, resolve))
    const blockedMs = (): number =>
      Math.max(wire.openAtMs(this.peer, peer), wire.openAtMs(peer, this.peer)) - wire.scheduler.nowMs
    await sleep(wire.latencyMs(this.peer, peer) + wire.latencyMs(peer, this.peer))
    while (blockedMs() > 0) await sleep(blockedMs())
    signal.throwIfAborted()
    const target = addresses.map((address) => wire.listeners.get(address)).find((found) => found !== undefined)
    const accept = target === undefined ? undefined : target.#handlers.get(protocol)
    if (!target || !accept || this.#isClosed) throw new NetworkError(`${peer} refused the connection`)
    const [near, far] = [this.#open(peer, protocol), target.#open(this.peer, protocol)]
    near.isDialler = true
    near.other = far
    far.other = near
    accept(far)
    return near
  }

  #open(peer: string, protocol: string): SimLink {
    const link = new SimLink(this.#wire, this.peer, peer, protocol, (ended) => this.links.delete(ended))
    this.links.add(link)
    return link
  }
}
