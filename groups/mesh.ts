import { Emitter } from '../src/base/async.ts'
import { ClosedError, MalformedError, NetworkError } from '../src/base/errors.ts'
import { limits, timing } from '../src/base/limits.ts'
import { Channel } from '../src/net/channel.ts'
import { Backoff, dial, pause } from '../src/net/dialing.ts'
import type { Link } from '../src/net/network.ts'
import type { Environment } from '../src/platform/environment.ts'
import { checked } from '../src/wire/codec.ts'
import { type Contact, isProof, proofOf } from './invite.ts'
import { type GroupMessage, groupMessage, groupProtocol, type Status } from './messages.ts'
import { isPlausible } from './plausibility.ts'

type PeerChannel = Channel<GroupMessage, GroupMessage>

/** More than a ping takes, which an idle second link carries. */
const pingBytes = 16
const incoming = checked(groupMessage, isPlausible, 'a number is impossibly large')

interface Dialling {
  addresses: readonly string[]
  /** Whether an address has come that the present link or dial did not know of. */
  hasMoved: boolean
  readonly attempts: AbortController
}

/** A node that has proved the invite. It need not be a member. */
export class Peer {
  readonly id: string
  addresses: readonly string[] = []
  /** Both sides may dial at once, so there may be two. The last is sent on. */
  channels: PeerChannel[] = []
  status: Status | undefined
  /** Counted in ticks, so that a pause of this process does not look like the other's silence. */
  silentMs = 0
  /** Whether a long message has been on its way, in either direction, for all of the last tick. */
  isBusy = false
  #receivedBytes = 0
  #queuedBytes = 0

  constructor(id: string) {
    this.id = id
  }

  get isAlive(): boolean {
    return this.channels.length > 0 && this.silentMs <= timing.suspectMs
  }

  /** Whether the link that is sent on needs a server. */
  get isRelayed(): boolean {
    return this.channels.at(-1)?.link.path?.isRelayed === true
  }

  send(message: GroupMessage): void {
    this.channels.at(-1)?.send(message)
  }

  tick(): void {
    const receivedBytes = this.channels.reduce((sum, { link }) => sum + link.receivedBytes, 0)
    const queuedBytes = this.channels.at(-1)?.link.queuedBytes ?? 0
    // Bytes that came with no whole message among them.
    const isArriving = this.silentMs > 0 && receivedBytes > this.#receivedBytes + pingBytes
    this.isBusy = isArriving || (queuedBytes > 0 && this.#queuedBytes > 0)
    this.silentMs = timing.groupTickMs + (isArriving ? 0 : this.silentMs)
    this.#receivedBytes = receivedBytes
    this.#queuedBytes = queuedBytes
  }

  drained(): Promise<void> {
    return this.channels.at(-1)?.link.drained() ?? Promise.resolve()
  }
}

/** A group's links: to each contact that it is given, and from whoever proves the invite. */
export class Mesh {
  /** Fires for each new link. What was sent on an earlier one may have been lost. */
  readonly linked = new Emitter<Peer>()
  /** Fires when one of a peer's links closes, and when it goes silent. */
  readonly lost = new Emitter<Peer>()
  readonly #environment: Environment
  readonly #secret: Uint8Array
  readonly #receive: (peer: Peer, message: GroupMessage) => void | Promise<void>
  readonly #peers = new Map<string, Peer>()
  readonly #channels = new Set<PeerChannel>()
  readonly #contacts = new Map<string, Dialling>()
  #stopAccepting: (() => Promise<void>) | undefined
  #closed = false

  constructor(
    environment: Environment,
    secret: Uint8Array,
    receive: (peer: Peer, message: GroupMessage) => void | Promise<void>,
  ) {
    this.#environment = environment
    this.#secret = secret
    this.#receive = receive
  }

  get(id: string): Peer | undefined {
    return this.#peers.get(id)
  }

  alive(): Peer[] {
    return this.linkedPeers().filter(({ isAlive }) => isAlive)
  }

  linkedPeers(): Peer[] {
    return [...this.#peers.values()].filter(({ channels }) => channels.length > 0)
  }

  broadcast(message: GroupMessage): void {
    for (const peer of this.#peers.values()) peer.send(message)
  }

  async listen(): Promise<void> {
    this.#stopAccepting = await this.#environment.network.handle(groupProtocol, (link) => void this.#run(link, false))
  }

  /** Keeps dialling these contacts, and no others. One that is named twice is tried at the earlier addresses first. */
  keepLinked(contacts: readonly Contact[]): void {
    const wanted = new Map<string, readonly string[]>()
    for (const { peer, addresses } of contacts) wanted.set(peer, [...(wanted.get(peer) ?? []), ...addresses])
    wanted.delete(this.#environment.network.peer)
    for (const [id, { attempts }] of this.#contacts) {
      if (wanted.has(id)) continue
      attempts.abort(new ClosedError('it is no longer a member'))
      this.#contacts.delete(id)
    }
    for (const [id, addresses] of wanted) {
      const known = this.#contacts.get(id)
      if (known) {
        known.hasMoved ||= addresses.some((address) => !known.addresses.includes(address))
        known.addresses = addresses
      } else if (!this.#closed) this.#keepDialling(id, addresses)
    }
  }

  tick(): void {
    for (const peer of this.#peers.values()) {
      const { isAlive } = peer
      peer.tick()
      if (isAlive && !peer.isAlive) this.lost.emit(peer)
      if (peer.channels.length === 0 && !this.#contacts.has(peer.id)) this.#peers.delete(peer.id)
    }
    for (const [id, contact] of this.#contacts)
      if (contact.hasMoved && !this.get(id)?.isAlive) this.#redial(id, contact)
  }

  async close(): Promise<void> {
    this.#closed = true
    this.keepLinked([])
    for (const channel of this.#channels) channel.close()
    await this.#stopAccepting?.()
  }

  /** A link or a dial to an address that a device has given up would take many seconds to fail by itself. */
  #redial(id: string, { addresses, attempts }: Dialling): void {
    const cause = new NetworkError('it has moved')
    attempts.abort(cause)
    for (const { link } of this.get(id)?.channels ?? []) link.abort(cause)
    this.#keepDialling(id, addresses)
  }

  async #keepDialling(id: string, addresses: readonly string[]): Promise<void> {
    const { clock, random } = this.#environment
    const contact = { addresses, hasMoved: false, attempts: new AbortController() }
    const { signal } = contact.attempts
    this.#contacts.set(id, contact)
    const backoff = new Backoff(random, timing.joinRetryMs)
    while (!signal.aborted) {
      const peer = this.#peers.get(id)
      // Where it last said that it listens is fresher than the roster.
      const known = [...new Set([...(peer?.addresses ?? []), ...contact.addresses])].slice(0, 2 * limits.maxAddresses)
      if (!peer?.channels.length && known.length > 0) {
        const link = await dial(this.#environment, known, groupProtocol, signal).catch(() => undefined)
        if (link && (await this.#run(link, true))) backoff.reset()
      }
      await pause(clock, backoff.next(), signal)
    }
  }

  /** Serves a link until it ends. Resolves to whether the other side proved the invite. */
  async #run(link: Link, isDialler: boolean): Promise<boolean> {
    const { clock, network } = this.#environment
    // Its own dials are bounded by its contacts, and strangers must not be able to crowd them out.
    if (this.#closed || (!isDialler && this.#channels.size >= limits.maxGroupLinks)) {
      link.close()
      return false
    }
    const channel: PeerChannel = new Channel(link, clock, incoming, groupMessage)
    const greet = (): void =>
      channel.send({
        type: 'hello',
        proof: proofOf(this.#secret, network.peer, link.peer),
        addresses: ownAddresses(this.#environment),
      })
    const stopTimer = clock.after(timing.dialMs, () => channel.close())
    let peer: Peer | undefined
    this.#channels.add(channel)
    if (isDialler) greet()
    await channel.run((message) => {
      if (peer) {
        peer.silentMs = 0
        return this.#receive(peer, message)
      }
      if (message.type !== 'hello' || !isProof(message.proof, this.#secret, link.peer, network.peer)) {
        throw new ClosedError('it did not prove the invite')
      }
      stopTimer()
      if (!isDialler) greet()
      peer = this.#adopt(channel, message.addresses)
    })
    stopTimer()
    this.#channels.delete(channel)
    if (peer === undefined) return false
    peer.channels = peer.channels.filter((other) => other !== channel)
    if (peer.channels.length === 0) peer.status = undefined
    if (this.#closed) return true
    this.lost.emit(peer)
    if (peer.channels.length > 0) this.linked.emit(peer)
    return true
  }

  #adopt(channel: PeerChannel, addresses: readonly string[]): Peer {
    const id = channel.link.peer
    if (!areAddressesOf(this.#environment, id, addresses))
      throw new MalformedError("a peer gave another's address as its own")
    const peer = this.#peers.get(id) ?? new Peer(id)
    this.#peers.set(id, peer)
    channel.allow(limits.maxDownwardMessageBytes)
    channel.link.path?.shorten()
    const contact = this.#contacts.get(id)
    if (contact) contact.hasMoved = false
    peer.addresses = addresses
    peer.silentMs = 0
    peer.channels.push(channel)
    if (peer.channels.length > 2) peer.channels[0]?.close()
    this.linked.emit(peer)
    return peer
  }
}

/** Loopback comes last, since it is of no use to another device. */
export function ownAddresses({ network }: Environment): readonly string[] {
  const isLoopback = (address: string): number => Number(/^\/(ip4\/127\.|ip6\/::1\/)/.test(address))
  return network.addresses.toSorted((a, b) => isLoopback(a) - isLoopback(b)).slice(0, limits.maxAddresses)
}

function areAddressesOf({ network }: Environment, id: string, addresses: readonly string[]): boolean {
  return addresses.every((address) => network.peerOf(address) === id)
}
