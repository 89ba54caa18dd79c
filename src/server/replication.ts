import { Emitter, ignore, Pump } from '../base/async.ts'
import { every } from '../base/clock.ts'
import { messageOf } from '../base/errors.ts'
import type { CoreId } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { countBeyond, covers, join, meet, type Vector, zero } from '../causal/vector.ts'
import { Channel } from '../net/channel.ts'
import { Backoff, dial, pause } from '../net/dialing.ts'
import type { Link } from '../net/network.ts'
import type { Environment } from '../platform/environment.ts'
import { inTurns, type Verifier } from '../policy/verifier.ts'
import { type CoreMessage, coreMessage, coreProtocol } from '../wire/core-messages.ts'
import { envelopesOf } from '../wire/envelope.ts'
import { Horizon } from './horizon.ts'
import type { Ledger } from './ledger.ts'
import { type Peer, type PeerStatus, Peers } from './peers.ts'
import type { Stabiliser } from './stabiliser.ts'

/** Stability waits for these links, so they are retried sooner than a client's. */
const maxRetryMs = timing.maxRetryMs / 5

type CoreChannel = Channel<CoreMessage, CoreMessage>

/**
 * A core's links to the cores that it has named. It dials each to receive that core's journal, and sends its own to
 * each that dials it. A journal holds every core's entries, so one dead core strands nothing.
 */
export class Replication {
  /** Fires when a peer connects or is lost. */
  readonly changed = new Emitter()
  readonly peers: Peers
  readonly horizon: Horizon
  readonly #environment: Environment
  readonly #verifier: Verifier
  readonly #ledger: Ledger
  readonly #stabiliser: Stabiliser
  readonly #channels = new Set<CoreChannel>()
  #stopListening: (() => unknown)[] = []

  constructor(environment: Environment, verifier: Verifier, ledger: Ledger, stabiliser: Stabiliser) {
    this.#environment = environment
    this.#verifier = verifier
    this.#ledger = ledger
    this.#stabiliser = stabiliser
    this.peers = new Peers(environment)
    this.horizon = new Horizon(ledger, this.peers)
    this.peers.added.on((peer) => this.#follow(peer))
    this.peers.removed.on(() => this.changed.emit())
  }

  get statuses(): PeerStatus[] {
    return this.peers.all.map(({ status, core }) =>
      core ? { ...status, lag: countBeyond(this.#ledger.vector, this.#stabiliser.heldBy(core)) } : status,
    )
  }

  async start(): Promise<void> {
    const { store, network, clock } = this.#environment
    await this.peers.load()
    // The store reports its own failure.
    if (store.changed) this.#stopListening.push(every(clock, maxRetryMs, () => this.peers.load().catch(ignore)))
    const stopAccepting = await network.handle(coreProtocol, (link) => {
      const peer = this.peers.get(link.peer)
      if (peer?.named.signal.aborted === false) this.#supply(link, peer.named.signal)
      else link.close()
    })
    this.#stopListening.push(stopAccepting)
  }

  async close(): Promise<void> {
    this.peers.close()
    await Promise.all(this.#stopListening.splice(0).map((stop) => stop()))
  }

  async #follow(peer: Peer): Promise<void> {
    const { clock, random } = this.#environment
    const { addresses, named, status } = peer
    const [{ signal }, { address }] = [named, status]
    const report = (status: PeerStatus): void => {
      const wasConnected = peer.status.connected
      peer.status = status
      if (status.connected !== wasConnected) this.changed.emit()
    }
    const backoff = new Backoff(random, maxRetryMs)
    while (!signal.aborted) {
      const cause = await dial(this.#environment, addresses, coreProtocol, signal)
        .then((link) => this.#receive(link, peer, () => report({ address, connected: true })))
        .catch((error: unknown) => error)
      const hint = peer.status.connected ? '' : '. It must be running, and must name this core as its peer'
      if (peer.status.connected) backoff.reset()
      report({ address, connected: false, reason: messageOf(cause) + hint })
      await pause(clock, backoff.next(), signal)
    }
  }

  /** Takes a peer's journal, and keeps it told of what this core holds, so that it sends nothing twice. */
  #receive(link: Link, peer: Peer, onMessage: () => void): Promise<Error> {
    const channel = this.#open(link)
    const announce = this.#keepTelling(channel, async () => this.#send(channel, {}))
    let gate: Vector = zero
    announce()
    return this.#run(channel, peer.named.signal, announce, async (message) => {
      const { core, entries, reached, vectors, pledge } = message
      peer.core = core
      onMessage()
      const fresh = envelopesOf(entries.filter((entry) => this.#ledger.isNew(entry)))
      await inTurns(this.#environment.clock, fresh, (some) => this.#verifier.check(some))
      if (message.gate) {
        gate = message.gate.vector
        // In this order, so that after a crash in between the core still knows that it lacks something.
        await this.#stabiliser.adopt(gate, message.gate.dots)
        await this.#ledger.expectGaps(gate, message.gate.dots)
      }
      this.#stabiliser.hear(vectors)
      if (fresh.length > 0 || !covers(this.#ledger.vector, meet(reached, gate))) {
        await this.#ledger.replicate({ entries, reached, gate })
      }
      this.horizon.hear(peer, { ...pledge, held: vectors.get(core) ?? zero })
    })
  }

  /** Sends this core's journal in its own order, less what the peer is known to hold. */
  async #supply(link: Link, signal: AbortSignal): Promise<void> {
    const [ledger, stabiliser] = [this.#ledger, this.#stabiliser]
    const channel = this.#open(link)
    let peer: CoreId | undefined
    let sent: Vector = zero
    let gate: Vector = zero
    const supply = this.#keepTelling(channel, async () => {
      if (peer === undefined) return
      sent = join(sent, stabiliser.heldBy(peer))
      const held = ledger.vector
      // A core that is still catching up would set its peer a gate that it could not take it through.
      if (covers(sent, held) || !covers(held, ledger.pruned)) return this.#send(channel, { reached: sent })
      const offer = await ledger.between(sent, held)
      if (!covers(join(sent, gate), await ledger.floor())) {
        gate = stabiliser.vector
        this.#send(channel, { gate: { vector: gate, dots: stabiliser.dots } })
      }
      sent = offer.reached
      this.#send(channel, offer)
      if (!covers(sent, held)) supply()
    })
    const stops = [stabiliser.heard.on(supply), this.horizon.raised.on(supply)]
    await this.#run(channel, signal, supply, ({ core, vectors }) => {
      stabiliser.hear(vectors)
      if (peer === undefined) supply()
      peer = core
    })
    for (const stop of stops) stop()
  }

  #open(link: Link): CoreChannel {
    const channel = new Channel(link, this.#environment.clock, coreMessage, coreMessage)
    channel.allow(limits.maxDownwardMessageBytes)
    return channel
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
    signal: AbortSignal,
    onRecorded: () => void,
    handle: (message: CoreMessage) => void | Promise<void>,
  ): Promise<Error> {
    this.#channels.add(channel)
    const stopListening = this.#ledger.recorded.on(onRecorded)
    const close = (): void => channel.close()
    signal.addEventListener('abort', close)
    if (signal.aborted) close()
    const cause = await channel.run(handle)
    signal.removeEventListener('abort', close)
    stopListening()
    this.#channels.delete(channel)
    return cause
  }

  #send(channel: CoreChannel, fields: Partial<CoreMessage>): void {
    const usual = {
      core: this.#ledger.id,
      gate: undefined,
      entries: [],
      reached: zero,
      vectors: this.#stabiliser.vectors,
      pledge: this.horizon.pledge,
    }
    channel.send({ ...usual, ...fields })
  }
}
