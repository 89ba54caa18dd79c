import type { Origin } from '../base/ids.ts'
import { SortedList } from '../base/sorted-list.ts'
import { uint } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { comparePlaces, compareStrings } from './arbitration.ts'

/** The operation that inserted a character, and the character's place in it. */
export interface CharId {
  readonly origin: Origin
  readonly seq: number
  readonly index: number
  /** In code points, so no ID can name half of a surrogate pair. */
  readonly offset: number
}

/** The fields of an ID on the wire, without and with its origin. */
export const place = { seq: uint, index: uint, offset: uint }
export const charId = { origin, ...place }

/**
 * One origin's characters from `from` up to but excluding `to`. It may span many transactions, so a passage that was
 * typed key by key is still one range.
 */
export interface CharRange {
  readonly from: CharId
  readonly to: CharId
}

/** Zero for characters of one operation. */
export function compareOps(a: CharId, b: CharId): number {
  return compareStrings(a.origin, b.origin) || comparePlaces(a, b)
}

export function compareIds(a: CharId, b: CharId): number {
  return compareOps(a, b) || a.offset - b.offset
}

export function withOffset({ origin, seq, index }: Omit<CharId, 'offset'>, offset: number): CharId {
  return { origin, seq, index, offset }
}

/** A set of IDs, whether or not their characters exist. Its cost follows the number of ranges, never their size. */
export class CharSet {
  /** Disjoint, and none is empty. */
  #ranges = new SortedList<CharRange>()

  copy(): CharSet {
    const copy = new CharSet()
    copy.#ranges = this.#ranges.copy()
    return copy
  }

  all(): CharRange[] {
    return this.#ranges.all()
  }

  overlapping({ from, to }: CharRange): CharRange[] {
    return this.#ranges.takeWhile(endsAfter(from), (range) => compareIds(range.from, to) < 0)
  }

  /** Returns the parts of `range` that are new. */
  add(range: CharRange): CharRange[] {
    if (compareIds(range.from, range.to) >= 0) return []
    const gaps: CharRange[] = []
    let from = range.from
    let reach = range.from
    for (const known of this.overlapping(range)) {
      if (compareIds(reach, known.from) < 0) gaps.push({ from: reach, to: known.from })
      if (compareIds(known.from, from) < 0) from = known.from
      reach = known.to
      this.#ranges.remove(endsAfter(known.from))
    }
    if (compareIds(reach, range.to) < 0) {
      gaps.push({ from: reach, to: range.to })
      reach = range.to
    }
    this.#ranges.insert(endsAfter(from), { from, to: reach })
    return gaps
  }
}

export function endsAfter(id: CharId): (range: CharRange) => boolean {
  return (range) => compareIds(range.to, id) > 0
}
