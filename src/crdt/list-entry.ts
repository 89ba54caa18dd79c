import { type Decoded, list, oneOf, union } from '../wire/codec.ts'
import type { Context } from './data-type.ts'
import { placing } from './list-op.ts'
import type { CharId } from './text-ids.ts'

/** A mask keeps a blank for each place, not a count, so a few forged bytes cannot ask for millions of places. */
export const placement = union({ ...placing, mask: { anchor: placing.move.anchor, blanks: list(oneOf(null)) } })
type Placement = Decoded<typeof placement>

/** An operation that makes places. Its ID is that of the first. */
export interface Entry extends CharId, Context {
  readonly placement: Placement
}

export function entryOf({ origin, seq, index, time }: Context, placement: Placement): Entry {
  return { origin, seq, index, offset: 0, time, placement }
}

export function countPlaces(placement: Placement): number {
  if (placement.type === 'move') return 1
  return placement.type === 'insert' ? placement.values.length : placement.blanks.length
}

export function masked(placement: Placement): Placement {
  return { type: 'mask', anchor: placement.anchor, blanks: new Array<null>(countPlaces(placement)).fill(null) }
}
