import type { Origin } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { type Dots, raiseAll } from '../causal/vector.ts'
import type { Channel } from '../net/channel.ts'
import type { Downward, Refusal, Upward } from '../wire/tree-messages.ts'

/**
 * What a server tells a client at the pace of others: statuses, acknowledgements and refusals. While the client does
 * not read they are merged, so they take one entry per origin that it tracks, however long that lasts.
 */
export class Notices {
  readonly #channel: Channel<Upward, Downward>
  readonly #status: () => Downward
  #isStatusDue = false
  #accepted = new Map<Origin, number>()
  readonly #refused = new Map<Origin, Refusal>()
  #isWaiting = false

  /** `status` is called at the moment of sending, since the message carries the time. */
  constructor(channel: Channel<Upward, Downward>, status: () => Downward) {
    this.#channel = channel
    this.#status = status
  }

  status(): void {
    this.#isStatusDue = true
    this.#sendSoon()
  }

  accepted(dots: Dots): void {
    raiseAll(this.#accepted, dots)
    this.#sendSoon()
  }

  /** A refusal stands for the rest of its origin, so the earliest is kept. */
  refused(refusal: Refusal): void {
    const held = this.#refused.get(refusal.origin)
    if (held === undefined || refusal.first < held.first) this.#refused.set(refusal.origin, refusal)
    this.#sendSoon()
  }

  #sendSoon(): void {
    const { link } = this.#channel
    if (this.#isWaiting) return
    this.#isWaiting = link.queuedBytes >= limits.batchBytes
    if (this.#isWaiting) void link.drained().then(() => this.#send())
    else this.#send()
  }

  #send(): void {
    if (this.#isStatusDue) this.#channel.send(this.#status())
    if (this.#accepted.size > 0) this.#channel.send({ type: 'accepted', dots: this.#accepted })
    for (const refusal of this.#refused.values()) this.#channel.send(refusal)
    this.#isStatusDue = false
    this.#accepted = new Map()
    this.#refused.clear()
    this.#isWaiting = false
  }
}
