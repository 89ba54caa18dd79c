import { abortable, ignore, withDeadline } from '../base/async.ts'
import type { Clock, Random } from '../base/clock.ts'
import { ClosedError, InvalidArgumentError, messageOf, NetworkError, quote } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { decode, encode, optional } from '../wire/codec.ts'
import { type CallId, type RelayRequest, relayProtocol, relayReply, relayRequest } from '../wire/relay-messages.ts'
import { isTcp, relayedAddress, splitRelayed } from './addresses.ts'
import { firstSuccess } from './first-success.ts'
import { type Libp2pNetwork, peerIn } from './libp2p-network.ts'
import type { Link, Network, Relay, Relays } from './network.ts'
import { checkReply, keepReserved } from './reservation.ts'
import type { OpenShortcut } from './shortcut.ts'

interface RelayingOptions {
  readonly clock: Clock
  readonly random: Random
  /** Whether others can reach this side through its relays. It can reach them through theirs in any case. */
  readonly isListening: boolean
  readonly openShortcut?: OpenShortcut | undefined
}

const [request, reply] = [optional(relayRequest), optional(relayReply)]

/** Adds links through cores and borders to a network. It holds a place at one only while it handles a protocol. */
export class RelayingNetwork implements Network {
  readonly peer: string
  readonly #direct: Libp2pNetwork
  readonly #options: RelayingOptions
  readonly #stopped = new AbortController()
  #relays: Relays | undefined
  #handlers = 0
  #answers = 0
  #reservation: AbortController | undefined

  constructor(direct: Libp2pNetwork, options: RelayingOptions) {
    this.peer = direct.peer
    this.#direct = direct
    this.#options = options
  }

  get addresses(): readonly string[] {
    const relays = this.#listenedAt().flatMap(({ addresses }) => addresses.filter((address) => this.#isRelay(address)))
    return [...this.#direct.addresses, ...relays.map((relay) => relayedAddress(relay, this.peer))]
  }

  setRelays(relays: Relays): void {
    const before = String(this.addresses)
    this.#relays = relays
    if (String(this.addresses) !== before) this.#reserve()
  }

  peerOf(address: string): string | undefined {
    const { relay = address } = splitRelayed(address) ?? {}
    // A browser is given TCP addresses beside those that it can dial.
    if (typeof relay !== 'string' || !isTcp(relay)) this.#direct.peerOf(relay)
    try {
      peerIn(relay)
      return peerIn(address)
    } catch (cause) {
      throw new InvalidArgumentError(`${quote(address)} is not an address. Give one of the other side's.`, { cause })
    }
  }

  canDial(address: string): boolean {
    return this.#isValid(address) && this.#direct.canDial(splitRelayed(address)?.relay ?? address)
  }

  async dial(addresses: readonly string[], protocol: string, signal: AbortSignal): Promise<Link> {
    const direct = addresses.filter((address) => splitRelayed(address) === undefined)
    if (direct.length === addresses.length) return this.#direct.dial(addresses, protocol, signal)
    try {
      const attempts = [
        ...(direct.length > 0 ? [(attempt: AbortSignal) => this.#direct.dial(direct, protocol, attempt)] : []),
        ...this.#routes(addresses).map((route) => (attempt: AbortSignal) => this.#connect(route, protocol, attempt)),
      ]
      const signals = [signal, this.#stopped.signal]
      return await firstSuccess({ attempts, discard: (late) => late.close(), clock: this.#options.clock, signals })
    } catch (cause) {
      throw new NetworkError(
        `Could not reach ${quote(addresses.join(', '))}: ${quote(messageOf(cause))}. Check that the other side and one of its servers are running.`,
        { cause },
      )
    }
  }

  async handle(protocol: string, accept: (link: Link) => void): Promise<() => Promise<void>> {
    const stop = await this.#direct.handle(protocol, accept)
    if (++this.#handlers === 1) this.#reserve()
    let isStopped = false
    return () => {
      if (!isStopped && --this.#handlers === 0) this.#reserve()
      isStopped = true
      return stop()
    }
  }

  close(): Promise<void> {
    this.#stopped.abort(new ClosedError('this side is closed'))
    this.#reserve()
    return this.#direct.close()
  }

  #isValid(address: string): boolean {
    try {
      this.peerOf(address)
      return true
    } catch {
      return false
    }
  }

  #isRelay(address: string): boolean {
    return this.#direct.canDial(address) && peerIn(address) !== undefined
  }

  #listenedAt(): Relay[] {
    const own = this.#options.isListening ? (this.#relays?.own ?? []) : []
    return own.filter(({ addresses }) => addresses.some((address) => this.#isRelay(address))).slice(0, limits.maxRelays)
  }

  #reserve(): void {
    this.#reservation?.abort(new ClosedError('it listens there no more'))
    const relays = this.#listenedAt()
    if (relays.length === 0 || this.#handlers === 0 || this.#stopped.signal.aborted) return
    this.#reservation = new AbortController()
    const world = { ...this.#options, network: this.#direct }
    void keepReserved(world, relays, (relay, call) => void this.#answer(relay, call), this.#reservation.signal)
  }

  /** A relay may have another address from here than from the other side, so those known here go first. */
  #routes(addresses: readonly string[]): { relay: string; target: string }[] {
    const named = addresses
      .filter((address) => this.#isValid(address))
      .flatMap((address) => splitRelayed(address) ?? [])
    const known = this.#relays?.own.flatMap((relay) => relay.addresses) ?? []
    const routes = named.flatMap(({ relay, target }) => {
      const same = known.filter((address) => this.#isRelay(address) && peerIn(address) === this.peerOf(relay))
      return (same.length > 0 ? same : [relay]).map((address) => ({ relay: address, target }))
    })
    return [...new Map(routes.map((route) => [route.relay + route.target, route])).values()]
  }

  async #connect(
    { relay, target }: { relay: string; target: string },
    protocol: string,
    signal: AbortSignal,
  ): Promise<Link> {
    if (this.#relays === undefined) throw new Error('this side has nobody to introduce it')
    const peer = peerIn(target) as string
    const introduce = await this.#relays.at([relay]).introduction(signal)
    const link = await this.#open(
      [relay],
      (server) => ({ type: 'connect', credential: introduce(server), peer }),
      signal,
    )
    return this.#direct.dialOver(link, peer, protocol, { signal, openShortcut: this.#options.openShortcut })
  }

  async #answer({ addresses }: Relay, call: CallId): Promise<void> {
    if (this.#answers >= limits.maxCircuits) return
    const { clock, openShortcut } = this.#options
    const limit = { timeoutMs: timing.dialMs, signal: this.#stopped.signal }
    const late = (): Error => new NetworkError('the caller did not come in time')
    this.#answers++
    // The caller hears of a failure, and tries again.
    await withDeadline(clock, limit, late, async (signal) => {
      const link = await this.#open(addresses, () => ({ type: 'answer', call }), signal)
      await this.#direct.acceptOver(link, { signal, openShortcut })
    }).catch(ignore)
    this.#answers--
  }

  /** Resolves to a link whose further frames are those of the other end. */
  async #open(relay: readonly string[], ask: (server: string) => RelayRequest, signal: AbortSignal): Promise<Link> {
    const link = await this.#direct.dial(relay, relayProtocol, signal)
    try {
      link.send(encode(request, ask(link.peer)))
      checkReply(decode(reply, await abortable(link.read(), signal)))
      return link
    } catch (error) {
      link.close()
      throw error
    }
  }
}
