import { getOrCreate } from '../base/collections.ts'
import type { Origin } from '../base/ids.ts'
import type { Dots } from '../causal/vector.ts'

/**
 * A set of one history's changes, a bit for each. Every run of a node is a new origin, so a vector per change would
 * take hundreds of times the memory.
 */
export type Past = bigint

export const nothing: Past = 0n

/** One change's place in the history. */
export interface Point {
  readonly seq: number
  readonly bit: bigint
  /** The changes that it follows, directly or not. */
  before: Past
}

export function isIn(past: Past, { bit }: Point): boolean {
  return ((past >> bit) & 1n) === 1n
}

export function through({ before, bit }: Point): Past {
  return before | (1n << bit)
}

export function sizeOfPast(past: Past): number {
  return past.toString(2).replaceAll('0', '').length
}

/**
 * The causal order of a bucket's changes. A change follows those that it cites and, cited or not, the earlier ones of
 * its origin with all that they follow. The heads therefore always stand for the whole history.
 */
export class History {
  readonly #points = new Map<string, Point>()
  /** In order of sequence number. */
  readonly #byOrigin = new Map<Origin, Point[]>()
  readonly #heads = new Map<Origin, number>()
  #shownHeads: Dots | undefined

  /** The changes that nothing follows. It is a new map after each change. */
  get heads(): Dots {
    this.#shownHeads ??= new Map(this.#heads)
    return this.#shownHeads
  }

  get all(): Past {
    return (1n << BigInt(this.#points.size)) - 1n
  }

  has(origin: Origin, seq: number): boolean {
    return this.#points.has(dotName(origin, seq))
  }

  /** These changes and all that they follow, or undefined if one of them is not here. */
  pastOf(heads: Dots): Past | undefined {
    let past = nothing
    for (const [origin, seq] of heads) {
      const point = this.#points.get(dotName(origin, seq))
      if (point === undefined) return undefined
      past |= through(point)
    }
    return past
  }

  /** Adds a change that is new. Returns undefined if it cites what is not here, or what must follow it. */
  add(origin: Origin, seq: number, cited: Dots): Point | undefined {
    const seen = this.pastOf(cited)
    const own = this.#byOrigin.get(origin) ?? []
    const place = own.findLastIndex((point) => point.seq < seq) + 1
    const [previous, next] = [own[place - 1], own[place]]
    if (seen === undefined || (next && isIn(seen, next))) return undefined

    const point = { seq, bit: BigInt(this.#points.size), before: previous ? seen | through(previous) : seen }
    for (const [head, last] of cited) if (this.#heads.get(head) === last) this.#heads.delete(head)
    // A tail can bring a change before the journal brings the one that its origin made earlier.
    if (next) this.#precede(next, through(point))
    else this.#heads.set(origin, seq)
    this.#shownHeads = undefined
    this.#points.set(dotName(origin, seq), point)
    getOrCreate(this.#byOrigin, origin, () => own).splice(place, 0, point)
    return point
  }

  #precede(next: Point, past: Past): void {
    for (const point of this.#points.values()) if (point === next || isIn(point.before, next)) point.before |= past
  }
}

export function dotName(origin: Origin, seq: number): string {
  return `${origin}:${seq}`
}
