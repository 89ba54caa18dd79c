import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import type { Connection, Libp2p, Listener, PrivateKey, Stream } from '@libp2p/interface'
import { peerIdFromString } from '@libp2p/peer-id'
import { CODE_DNSADDR, CODE_P2P, CODE_UNIX, type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { createLibp2p, type Libp2pOptions } from 'libp2p'
import { ignore } from '../base/async.ts'
import type { Cancel, Clock } from '../base/clock.ts'
import { asError, InvalidArgumentError, messageOf, NetworkError, quote } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { Circuit } from './circuit.ts'
import { firstSuccess } from './first-success.ts'
import { gatherWindowUpdates, spareStackTraces } from './libp2p-savings.ts'
import type { Link, Network } from './network.ts'
import type { OpenShortcut } from './shortcut.ts'
import { drop, StreamLink } from './stream-link.ts'

type TransportFactory = NonNullable<Libp2pOptions['transports']>[number]
export type Components = Parameters<TransportFactory>[0]
type Host = Libp2p<{ internals: Pick<Components, 'transportManager' | 'upgrader'> }>

interface Libp2pNetworkOptions {
  readonly privateKey: PrivateKey
  readonly transports: readonly TransportFactory[]
  readonly clock: Clock
  /** Given libp2p's parts before they start. */
  readonly adjust?: (components: Components) => void
}

interface CircuitUse {
  readonly signal: AbortSignal
  readonly openShortcut: OpenShortcut | undefined
}

/** The most that the other side can send to a link that has stopped reading. */
export const maxWindowBytes = 4 * 1024 * 1024

/**
 * Every link has a connection of its own, dialled straight through its transport. libp2p's dialler would reuse a
 * connection whose peer has died, or join a dial still waiting on an old address, and aborting one link would break
 * its neighbours. Without that dialler there is also nothing that resolves, remembers or redials an address.
 */
export class Libp2pNetwork implements Network {
  readonly peer: string
  readonly #host: Host
  readonly #clock: Clock
  readonly #listeners: Listener[] = []
  readonly #links = new Set<StreamLink>()
  /** Inbound connections that have yet to open their link, each with the timer that drops it. */
  readonly #bare = new Map<Connection, Cancel>()
  readonly #dials = new Set<AbortController>()
  /** By the made-up address of each, which is all that its connection tells of it. */
  readonly #circuits = new Map<string, Circuit>()
  #lastCircuit = 0
  #closed: Promise<void> | undefined

  private constructor(host: Host, clock: Clock) {
    this.peer = host.peerId.toString()
    this.#host = host
    this.#clock = clock
    host.addEventListener('connection:open', ({ detail: connection }) => {
      if (connection.direction === 'outbound') return
      const cancel = clock.after(timing.waitMs, () => drop(connection))
      this.#bare.set(connection, cancel)
    })
    host.addEventListener('connection:close', ({ detail: connection }) => this.#claim(connection))
    // libp2p keeps a record of every peer that opened a stream, and a server meets peers without end.
    host.addEventListener('peer:disconnect', ({ detail: peer }) => host.peerStore.delete(peer).catch(ignore))
  }

  static async start({ privateKey, transports, clock, adjust }: Libp2pNetworkOptions): Promise<Libp2pNetwork> {
    const streamOptions = { maxStreamWindowSize: maxWindowBytes, maxReadBufferLength: 2 * maxWindowBytes }
    const host = await createLibp2p({
      privateKey,
      transports: [...transports],
      connectionEncrypters: [noise()],
      // Its first ping sizes the window. Later ones would only wake a link that rests.
      streamMuxers: [yamux({ maxInboundStreams: 1, keepAliveInterval: 2 ** 31 - 1, streamOptions })],
      connectionMonitor: { enabled: false },
      connectionManager: {
        maxConnections: limits.maxConnections,
        maxIncomingPendingConnections: limits.maxConnections,
        inboundConnectionThreshold: Number.POSITIVE_INFINITY,
      },
      services: {
        internals(components: Components) {
          spareStackTraces(components.upgrader)
          adjust?.(components)
          return { transportManager: components.transportManager, upgrader: components.upgrader }
        },
      },
    })
    return new Libp2pNetwork(host, clock)
  }

  get addresses(): readonly string[] {
    return this.#listeners.flatMap((listener) => listener.getAddrs()).map((address) => `${address}/p2p/${this.peer}`)
  }

  /**
   * Resolves to the addresses now listened on. The listener is made here because libp2p's manager hides why one
   * failed, and sets a timer that outlives `stop`.
   */
  async listen(address: Multiaddr): Promise<Multiaddr[]> {
    const { transportManager, upgrader } = this.#host.services.internals
    try {
      const listener = transportManager.listenTransportForMultiaddr(address)?.createListener({ upgrader })
      if (listener === undefined) throw new Error('no transport listens on such an address')
      await listener.listen(address)
      this.#listeners.push(listener)
      return listener.getAddrs()
    } catch (cause) {
      throw new NetworkError(
        `Could not listen on ${quote(address)}: ${quote(messageOf(cause))}. Choose a free port on an address of this machine.`,
        { cause },
      )
    }
  }

  peerOf(address: string): string | undefined {
    try {
      return peerIn(this.#parse(address))
    } catch (cause) {
      throw new InvalidArgumentError(
        `${quote(address)} is not an address that can be dialled. Give one of the other side's addresses, such as /ip4/127.0.0.1/tcp/4001.`,
        { cause },
      )
    }
  }

  canDial(address: string): boolean {
    try {
      this.peerOf(address)
      return true
    } catch {
      return false
    }
  }

  async dial(addresses: readonly string[], protocol: string, signal: AbortSignal): Promise<Link> {
    const shutdown = new AbortController()
    this.#dials.add(shutdown)
    try {
      const attempts = this.#targets(addresses).map(
        (target) => (attempt: AbortSignal) => this.#connect(target, protocol, attempt),
      )
      const discard = (late: Link): void => late.close()
      return await firstSuccess({ attempts, discard, clock: this.#clock, signals: [signal, shutdown.signal] })
    } catch (cause) {
      throw new NetworkError(
        `Could not reach ${quote(addresses.join(', '))}: ${quote(messageOf(cause))}. Check the address, and that the other side is running.`,
        { cause },
      )
    } finally {
      this.#dials.delete(shutdown)
    }
  }

  /** Opens a link to `peer` through a relay's link to it, which it takes over. */
  async dialOver(link: Link, peer: string, protocol: string, use: CircuitUse): Promise<Link> {
    const connection = await this.#over(link, use, peer, (circuit) =>
      this.#host.services.internals.upgrader.upgradeOutbound(circuit, use),
    )
    return this.#openStream(connection, protocol, use.signal)
  }

  acceptOver(link: Link, use: CircuitUse): Promise<void> {
    return this.#over(link, use, undefined, (circuit) =>
      this.#host.services.internals.upgrader.upgradeInbound(circuit, use),
    )
  }

  async #over<T>(
    link: Link,
    { openShortcut }: CircuitUse,
    peer: string | undefined,
    upgrade: (circuit: Circuit) => Promise<T>,
  ): Promise<T> {
    const name = `/memory/${++this.#lastCircuit}`
    const remoteAddr = multiaddr(peer ? `${name}/p2p/${peer}` : name)
    const log = this.#host.logger.forComponent('colony:circuit')
    const circuit = new Circuit({ link, openShortcut, remoteAddr, log, direction: peer ? 'outbound' : 'inbound' })
    this.#circuits.set(name, circuit)
    circuit.addEventListener('close', () => this.#circuits.delete(name))
    try {
      return await upgrade(circuit)
    } catch (error) {
      circuit.abort(asError(error))
      throw error
    }
  }

  async handle(protocol: string, accept: (link: Link) => void): Promise<() => Promise<void>> {
    if (this.#host.getProtocols().includes(protocol)) {
      throw new InvalidArgumentError(`${quote(protocol)} already has a handler. Stop that one first.`)
    }
    // libp2p aborts the stream of a handler that throws.
    await this.#host.handle(protocol, (stream, connection) => {
      if (!this.#claim(connection)) throw new Error('a connection carries one link')
      accept(this.#adopt(stream, connection))
    })
    let stopped: Promise<void> | undefined
    return () => (stopped ??= this.#host.unhandle(protocol))
  }

  close(): Promise<void> {
    this.#closed ??= this.#shutDown()
    return this.#closed
  }

  #parse(address: string): Multiaddr {
    if (typeof address !== 'string') throw new TypeError('an address is a string')
    const parsed = multiaddr(address)
    // Peers supply addresses, and must not be able to point this side at a local socket. Nothing resolves a dnsaddr.
    const refused = parsed.getComponents().some(({ code }) => code === CODE_UNIX || code === CODE_DNSADDR)
    if (refused || !this.#host.services.internals.transportManager.dialTransportForMultiaddr(parsed)) {
      throw new Error('no transport dials such an address')
    }
    return parsed
  }

  /** The addresses that can be dialled from here. If any names the peer, all do, so that the handshake checks it. */
  #targets(addresses: readonly string[]): Multiaddr[] {
    this.#checkRoom()
    const usable = addresses.flatMap((address) => {
      try {
        const target = this.#parse(address)
        return [{ target, peer: peerIn(target) }]
      } catch {
        return []
      }
    })
    if (usable.length === 0) throw new Error('no address can be dialled')
    const [named, other] = new Set(usable.flatMap(({ peer }) => peer ?? []))
    if (other !== undefined) throw new Error('the addresses name different peers')
    if (named === this.peer) throw new Error('that is this side itself')
    return usable.map(({ target, peer }) => (named && !peer ? target.encapsulate(`/p2p/${named}`) : target))
  }

  async #connect(target: Multiaddr, protocol: string, signal: AbortSignal): Promise<Link> {
    const connection = await this.#host.services.internals.transportManager.dial(target, { signal })
    return this.#openStream(connection, protocol, signal)
  }

  async #openStream(connection: Connection, protocol: string, signal: AbortSignal): Promise<Link> {
    try {
      return this.#adopt(await connection.newStream(protocol, { signal }), connection)
    } catch (error) {
      drop(connection)
      throw error
    }
  }

  /** Takes an inbound connection off its timer. False if it was not waiting for a link. */
  #claim(connection: Connection): boolean {
    this.#bare.get(connection)?.()
    return this.#bare.delete(connection)
  }

  #adopt(stream: Stream, connection: Connection): Link {
    try {
      this.#checkRoom()
    } catch (error) {
      drop(connection)
      throw error
    }
    const circuit = this.#circuits.get(connection.remoteAddr.decapsulateCode(CODE_P2P).toString())
    gatherWindowUpdates(stream)
    const link = new StreamLink(stream, connection, this.#clock, circuit)
    this.#links.add(link)
    void link.released.then(() => this.#links.delete(link))
    return link
  }

  #checkRoom(): void {
    if (this.#closed) throw new Error('this side is closed')
    if (this.#links.size >= limits.maxConnections) throw new Error(`this side has ${limits.maxConnections} links`)
  }

  async #shutDown(): Promise<void> {
    for (const dial of this.#dials) dial.abort(new Error('this side is closed'))
    for (const link of this.#links) link.close()
    // Closing a listener destroys its sockets, so the links go first.
    await Promise.all([...this.#links].map((link) => link.released))
    for (const connection of this.#host.getConnections()) drop(connection)
    await Promise.allSettled(this.#listeners.splice(0).map((listener) => listener.close()))
    await this.#host.stop()
    for (const connection of this.#bare.keys()) this.#claim(connection)
  }
}

/** In the one spelling that a link's `peer` has. */
export function peerIn(address: Multiaddr | string): string | undefined {
  const named = multiaddr(address)
    .getComponents()
    .findLast(({ code }) => code === CODE_P2P)?.value
  return named === undefined ? undefined : peerIdFromString(named).toString()
}
