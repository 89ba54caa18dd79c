import { ignore, Pump } from '../base/async.ts'
import type { Cancel } from '../base/clock.ts'
import { asError, NetworkError, quote } from '../base/errors.ts'
import type { ObjectKey, Origin } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { type Dots, raiseAll, type Vector } from '../causal/vector.ts'
import { type Envelope, sizeOf } from '../wire/envelope.ts'
import type { Downward, Interest, Refusal } from '../wire/tree-messages.ts'
import { AdvanceQueue, type AdvanceTaker } from './advance-queue.ts'
import type { Mirror } from './mirror.ts'
import type { Session } from './session.ts'

interface ExchangeOptions extends AdvanceTaker {
  /** Where the advances start. */
  readonly base: Vector
  readonly interest: Interest
  /** Holds back this envelope and those after it, until `upload` is called again. */
  readonly holds?: (envelope: Envelope) => boolean
  readonly onAccepted: (dots: Dots) => void
  /** Without this, a refusal ends the session, and the next server gets the whole tail. */
  readonly onRefused?: ((refusal: Refusal) => void) | undefined
}

/** The traffic over one session: a mirror's tail goes up, and advances come down. */
export class Exchange {
  readonly session: Session
  readonly advances: AdvanceQueue
  readonly #mirror: Mirror
  readonly #options: ExchangeOptions
  readonly #feed: number
  readonly #stopListening: readonly (() => void)[]
  readonly #uploads = new Pump(
    () => this.#push(),
    (error) => this.session.close(asError(error)),
  )
  /** The index in the tail of the last envelope pushed. */
  #pushed = 0
  #toTrack = new Map<Origin, number>()
  #stopped = false
  #cancelWait: Cancel = ignore

  constructor(session: Session, mirror: Mirror, options: ExchangeOptions) {
    this.session = session
    this.#mirror = mirror
    this.#options = options
    this.advances = new AdvanceQueue(
      options,
      (count) => this.#confirm(count),
      (error) => this.#stopped || session.close(asError(error)),
    )
    this.#feed = session.nextFeed()
    this.#stopListening = [
      session.received.on((message) => this.#receive(message)),
      mirror.revised.on(({ envelopes }) => envelopes.length > 0 && this.upload()),
    ]
    session.send({ type: 'follow', feed: this.#feed, base: options.base, interest: options.interest })
    // An acknowledgement is not enough to skip an envelope: that core may have died before it replicated.
    this.upload()
  }

  watch(interest: Interest): void {
    this.session.send({ type: 'watch', interest })
  }

  unwatch(keys: readonly ObjectKey[]): void {
    if (keys.length > 0) this.session.send({ type: 'unwatch', keys })
  }

  seek(goal: Vector, dots: Dots): void {
    this.session.send({ type: 'reach', goal })
    this.track(dots)
  }

  /** Asks to be told when these dots are accepted and covered, as for those that are pushed. */
  track(dots: Dots): void {
    raiseAll(this.#toTrack, dots)
    this.upload()
  }

  upload(): void {
    this.#uploads.request()
  }

  stop(): void {
    this.#stopped = true
    this.advances.clear()
    this.#cancelWait()
    this.session.isThrottled = false
    for (const stop of this.#stopListening) stop()
    this.session.endFeed()
    this.session.send({ type: 'unfollow' })
  }

  async #push(): Promise<void> {
    while (!this.#stopped) {
      const envelopes = this.session.isThrottled ? [] : this.#nextBatch()
      if (envelopes.length === 0 && this.#toTrack.size === 0) return
      // The base stands for whatever the envelopes depend on that has left the tail.
      this.session.send({ type: 'push', base: this.#mirror.base, envelopes, track: this.#toTrack })
      this.#toTrack = new Map()
      await this.session.link.drained()
    }
  }

  #nextBatch(): Envelope[] {
    const envelopes: Envelope[] = []
    let bytes = 0
    for (const [index, envelope] of this.#mirror.tail.after(this.#pushed)) {
      if (bytes >= limits.batchBytes || this.#options.holds?.(envelope)) break
      envelopes.push(envelope)
      bytes += sizeOf(envelope)
      this.#pushed = index
    }
    return envelopes
  }

  #receive(message: Downward): void {
    const { onAccepted, onRefused } = this.#options
    if (message.type === 'accepted') onAccepted(message.dots)
    else if (message.type === 'advance' && message.feed === this.#feed) this.advances.add(message.advance)
    else if (message.type === 'throttled') this.#wait(message.forMs)
    else if (message.type === 'refused') {
      if (onRefused) onRefused(message)
      else this.session.close(new NetworkError(`it refused a transaction: ${quote(message.reason)}`))
    }
  }

  #wait(delayMs: number): void {
    this.session.isThrottled = true
    this.#cancelWait()
    this.#cancelWait = this.session.clock.after(Math.min(delayMs, timing.maxReturnMs), () => {
      this.session.isThrottled = false
      this.session.send({ type: 'resume' })
      this.#pushed = 0
      this.upload()
    })
  }

  #confirm(count: number): void {
    for (let left = this.#stopped ? 0 : count; left > 0; left--) this.session.send({ type: 'confirm' })
  }
}
