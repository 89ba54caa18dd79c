import { MalformedError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { covers, join } from '../causal/vector.ts'
import type { Advance } from '../wire/tree-messages.ts'

export interface AdvanceTaker {
  /** It is given one at a time. The server sends only a few ahead of the last that resolved here. */
  readonly onAdvance: (advance: Advance) => Promise<void>
  /** Whether an advance may wait for those that follow it, until `release` is called. */
  readonly mayWait?: (advance: Advance) => boolean
}

/** One feed's advances. Those that come while one is being taken become one, and so share a step and a disk write. */
export class AdvanceQueue {
  readonly #taker: AdvanceTaker
  readonly #onTaken: (count: number) => void
  readonly #onError: (error: unknown) => void
  readonly #waiting: { advance: Advance; count: number }[] = []
  #unconfirmed = 0
  #isTaking = false

  constructor(taker: AdvanceTaker, onTaken: (count: number) => void, onError: (error: unknown) => void) {
    this.#taker = taker
    this.#onTaken = onTaken
    this.#onError = onError
  }

  add(advance: Advance): void {
    if (++this.#unconfirmed > limits.maxUnconfirmedAdvances) throw new MalformedError('the server sent too far ahead')
    const last = this.#waiting.at(-1)
    const both = last && joined(last.advance, advance)
    if (both) Object.assign(last, { advance: both, count: last.count + 1 })
    else this.#waiting.push({ advance, count: 1 })
    this.#review()
  }

  release(): void {
    const next = this.#isTaking ? undefined : this.#waiting.shift()
    if (next === undefined) return
    this.#isTaking = true
    this.#taker.onAdvance(next.advance).then(() => {
      this.#isTaking = false
      this.#unconfirmed -= next.count
      this.#onTaken(next.count)
      this.#review()
    }, this.#onError)
  }

  clear(): void {
    this.#waiting.length = 0
  }

  #review(): void {
    const [next, other] = this.#waiting
    const isBlocking = other !== undefined || this.#unconfirmed === limits.maxUnconfirmedAdvances
    if (next && (isBlocking || !this.#taker.mayWait?.(next.advance))) this.release()
  }
}

/** Undefined if there is a gap between them, or the objects that are fed change there. */
function joined(first: Advance, second: Advance): Advance | undefined {
  if (first.watching.length + second.unwatched.length > 0 || !covers(first.to, second.from)) return undefined
  return {
    unwatched: first.unwatched,
    from: first.from,
    to: join(first.to, second.to),
    time: Math.max(first.time, second.time),
    entries: first.entries.concat(second.entries),
    covered: join(first.covered, second.covered),
    watching: second.watching,
    due: first.due.concat(second.due).slice(0, limits.maxDueObjects),
  }
}
