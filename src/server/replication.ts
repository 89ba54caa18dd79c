import { Emitter, Pump } from '../base/async.ts'
import { ClosedError, InvalidArgumentError, messageOf, quote } from '../base/errors.ts'
import type { CoreId } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { covers, join, raise, type Vector } from '../causal/vector.ts'
import { Channel } from '../net/channel.ts'
import { Backoff, byPeer, dial, pause } from '../net/dialing.ts'
import type { Link } from '../net/network.ts'
import type { Environment } from '../platform/environment.ts'
import type { Verifier } from '../policy/verifier.ts'
import { put, under } from '../store/store.ts'
import { type CoreMessage, coreMessage, coreProtocol } from '../wire/core-messages.ts'
import { type Entry, envelopesOf } from '../wire/envelope.ts'
import * as field from '../wire/fields.ts'
import type { Ledger } from './ledger.ts'
import type { Stabiliser } from './stabiliser.ts'

const peerPrefix = 'peer/'
/** Stability waits for these links, so they are retried sooner than a client's. */
const maxRetryMs = timing.maxRetryMs / 5

export interface PeerStatus {
  readonly address: string
  readonly connected: boolean
  /** Why it is not connected. */
  readonly reason?: string
}

interface Peer {
  readonly attempts: AbortController
  status: PeerStatus
}

type CoreChannel = Channel<CoreMessage, CoreMessage>

/**
 * A core's links to the cores that it has named. It dials each to receive that core's journal, and sends its own to
 * each that dials it. A journal holds every core's entries, so one dead core strands nothing.
 */
export class Replication {
  /** Fires when a peer connects or is lost. */
  readonly changed = new Emitter()
  readonly #environment: Environment
  readonly #verifier: Verifier
  readonly #ledger: Ledger
  readonly #stabiliser: Stabiliser
  readonly #peers = new Map<string, Peer>()
  readonly #channels = new Set<CoreChannel>()
  #closed = false

  constructor(environment: Environment, verifier: Verifier, ledger: Ledger, stabiliser: Stabiliser) {
    this.#environment = environment
    this.#verifier = verifier
    this.#ledger = ledger
    this.#stabiliser = stabiliser
  }

  get peers(): PeerStatus[] {
    return [...this.#peers.values()].map(({ status }) => status)
  }

  async start(): Promise<void> {
    const { store, network } = this.#environment
    for (const [key, addresses] of await store.scan(under(peerPrefix), field.addresses)) {
      this.#follow(key.slice(peerPrefix.length), addresses)
    }
    await network.handle(coreProtocol, (link) => {
      if (this.#peers.has(link.peer) && !this.#closed) this.#supply(link)
      else link.close()
    })
  }

  async addPeer(addresses: readonly string[]): Promise<void> {
    const { store, network } = this.#environment
    const peers = byPeer(network, addresses, 'The argument of addPeer').map((own) => {
      const peer = network.peerOf(own[0] as string)
      if (peer === undefined || peer === network.peer) {
        throw new InvalidArgumentError(
          `${quote(own[0])} does not end in another core's /p2p/ ID. Pass that core's addresses.`,
        )
      }
      return [peer, own.slice(0, limits.maxAddresses)] as const
    })
    if (peers.length === 0)
      throw new InvalidArgumentError("addPeer was given no address. Pass the other core's addresses.")
    await store.write(peers.map(([peer, own]) => put(peerPrefix + peer, field.addresses, own)))
    for (const [peer, own] of peers) if (!this.#closed) this.#follow(peer, own)
  }

  close(): void {
    this.#closed = true
    for (const { attempts } of this.#peers.values()) attempts.abort(new ClosedError('the core has stopped'))
    for (const channel of this.#channels) channel.close()
  }

  async #follow(id: string, addresses: readonly string[]): Promise<void> {
    const { clock, random } = this.#environment
    const address = addresses[0] as string
    const peer: Peer = { attempts: new AbortController(), status: { address, connected: false } }
    const { signal } = peer.attempts
    this.#peers.get(id)?.attempts.abort(new ClosedError('the peer was named again'))
    this.#peers.set(id, peer)
    const report = (status: PeerStatus): void => {
      const wasConnected = peer.status.connected
      peer.status = status
      if (status.connected !== wasConnected) this.changed.emit()
    }
    const backoff = new Backoff(random, maxRetryMs)
    while (!signal.aborted) {
      const cause = await dial(this.#environment, addresses, coreProtocol, signal)
        .then((link) => this.#receive(link, signal, () => report({ address, connected: true })))
        .catch((error: unknown) => error)
      const hint = peer.status.connected ? '' : '. It must be running, and must name this core with addPeer'
      if (peer.status.connected) backoff.reset()
      report({ address, connected: false, reason: messageOf(cause) + hint })
      await pause(clock, backoff.next(), signal)
    }
  }

  /** Takes a peer's journal, and keeps it told of what this core holds, so that it sends nothing twice. */
  async #receive(link: Link, signal: AbortSignal, onMessage: () => void): Promise<Error> {
    const channel = this.#open(link)
    const close = (): void => channel.close()
    signal.addEventListener('abort', close)
    const announce = this.#keepTelling(channel, async () => this.#send(channel, []))
    announce()
    const cause = await this.#run(channel, announce, async ({ entries, vectors }) => {
      onMessage()
      this.#verifier.check(envelopesOf(entries.filter((entry) => this.#ledger.isNew(entry))))
      this.#stabiliser.hear(vectors)
      await this.#ledger.replicate(entries)
    })
    signal.removeEventListener('abort', close)
    return cause
  }

  /** Sends this core's journal in its own order, less what the peer is known to hold. */
  async #supply(link: Link): Promise<void> {
    const channel = this.#open(link)
    let peer: CoreId | undefined
    let sent: Vector = new Map()
    const supply = this.#keepTelling(channel, async () => {
      if (peer === undefined) return
      sent = join(sent, this.#stabiliser.heldBy(peer))
      const held = this.#ledger.vector
      const entries = covers(sent, held) ? [] : await this.#ledger.between(sent, held)
      const reached = new Map(sent)
      for (const { core, position } of entries) raise(reached, core, position)
      sent = reached
      this.#send(channel, entries)
      if (!covers(sent, held)) supply()
    })
    const stopRelayingVectors = this.#stabiliser.heard.on(supply)
    await this.#run(channel, supply, ({ core, vectors }) => {
      this.#stabiliser.hear(vectors)
      if (peer === undefined) supply()
      peer = core
    })
    stopRelayingVectors()
  }

  #open(link: Link): CoreChannel {
    link.maxFrameBytes = limits.maxUpwardFrameBytes
    return new Channel(link, this.#environment.clock, coreMessage, coreMessage)
  }

  /** Returns a function that asks for `tell` to run once the link has room. */
  #keepTelling(channel: CoreChannel, tell: () => Promise<void>): () => void {
    const pump = new Pump(
      () => channel.link.drained().then(() => (this.#channels.has(channel) ? tell() : undefined)),
      () => channel.close(),
    )
    return () => void pump.request()
  }

  async #run(
    channel: CoreChannel,
    onRecorded: () => void,
    handle: (message: CoreMessage) => void | Promise<void>,
  ): Promise<Error> {
    this.#channels.add(channel)
    const stopListening = this.#ledger.recorded.on(onRecorded)
    const cause = await channel.run(handle)
    stopListening()
    this.#channels.delete(channel)
    return cause
  }

  #send(channel: CoreChannel, entries: readonly Entry[]): void {
    channel.send({ core: this.#ledger.id, entries, vectors: this.#stabiliser.vectors })
  }
}
