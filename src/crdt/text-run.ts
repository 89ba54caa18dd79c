import type { Origin } from '../base/ids.ts'
import { type CharId, type CharRange, compareIds, compareOps } from './text-ids.ts'
import type { Side } from './text-order.ts'

export interface Slot {
  readonly parent: CharId
  readonly side: Side
}

/** One insert's characters, each the right child of the one before. Its ID is that of the first. */
export interface Run extends CharId, Slot {
  /** The first character's item. Those of the others follow, and then the marker's. */
  readonly item: number
  readonly length: number
}

/** No operation can name this origin, so none can delete the root or hang text on its left. */
export const rootId: CharId = { origin: '' as Origin, seq: 0, index: 0, offset: 0 }
export const root: Run = { ...rootId, parent: rootId, side: 'right', item: 0, length: 1 }

export function markerOf(run: Run): number {
  return run.item + run.length
}

export function runEndsAfter(id: CharId): (run: Run) => boolean {
  return (run) => (compareOps(run, id) || run.length - id.offset) > 0
}

export function compareSlots(a: Slot, b: Slot): number {
  return compareIds(a.parent, b.parent) || Number(a.side === 'right') - Number(b.side === 'right')
}

export function compareSiblings(a: Run, b: Run): number {
  return compareSlots(a, b) || compareOps(a, b)
}

/** The offsets at which the run enters and leaves a range that overlaps it. */
export function offsetsIn(run: Run, { from, to }: CharRange): [start: number, end: number] {
  return [
    compareOps(from, run) === 0 ? from.offset : 0,
    compareOps(to, run) === 0 ? Math.min(to.offset, run.length) : run.length,
  ]
}
