import type { Origin } from '../base/ids.ts'
import { type CharId, type CharRange, compareIds, compareOps, withOffset } from './text-ids.ts'
import type { Side } from './text-order.ts'

export interface Slot {
  readonly parent: CharId
  readonly side: Side
}

/** The IDs of characters that are each the right child of the one before. Its own is that of the first. */
export interface Chain extends CharId {
  readonly length: number
  /** Whether each character is the first operation of a transaction of its own. Otherwise one insert made them all. */
  readonly isTyped: boolean
}

export interface Run extends Chain, Slot {
  /** Runs are numbered as they come. */
  readonly number: number
  /** The item at the outer edge of its subtree. */
  readonly marker: number
}

/** No operation can name this origin, so none can delete the root or hang text on its left. */
export const rootId: CharId = { origin: '' as Origin, seq: 0, index: 0, offset: 0 }
export const root: Run = { ...rootId, length: 1, isTyped: false, parent: rootId, side: 'right', number: 0, marker: 0 }

export function idIn(chain: Chain, offset: number): CharId {
  return chain.isTyped
    ? { origin: chain.origin, seq: chain.seq + offset, index: 0, offset: 0 }
    : withOffset(chain, offset)
}

/** The range of its characters from `from` up to `to`, which must be some. */
export function rangeIn(chain: Chain, from = 0, to = chain.length): CharRange {
  const last = idIn(chain, to - 1)
  return { from: idIn(chain, from), to: withOffset(last, last.offset + 1) }
}

/** How many of its characters have a lower ID. */
export function countBefore(chain: Chain, id: CharId): number {
  const order = compareOps(id, chain)
  if (order < 0) return 0
  if (!chain.isTyped || id.origin !== chain.origin) return order > 0 ? chain.length : Math.min(id.offset, chain.length)
  return Math.min(id.seq - chain.seq + Number(id.index > 0 || id.offset > 0), chain.length)
}

/** Undefined unless the character is one of the chain's. */
export function offsetIn(chain: Chain, id: CharId): number | undefined {
  const offset = countBefore(chain, id)
  return offset < chain.length && compareIds(idIn(chain, offset), id) === 0 ? offset : undefined
}

/** Whether the operation goes on from a character of its origin's last transaction, as typing does. */
function isFollower({ origin, seq, index }: Omit<CharId, 'offset'>, { parent, side }: Slot): boolean {
  return side === 'right' && index === 0 && parent.seq === seq - 1 && parent.origin === origin
}

/** Whether the two make one typed chain. */
export function continues(next: Chain & Slot, chain: Chain): boolean {
  const isKeys = ({ isTyped, length, index }: Chain): boolean => isTyped || (length === 1 && index === 0)
  const { parent } = next
  const isAtEnd = parent.seq === chain.seq + chain.length - 1 && parent.index === 0 && parent.offset === 0
  return isAtEnd && next.origin === chain.origin && isKeys(chain) && isKeys(next) && isFollower(next, next)
}

export function compareSlots(a: Slot, b: Slot): number {
  return compareIds(a.parent, b.parent) || Number(a.side === 'right') - Number(b.side === 'right')
}

export function compareSiblings(a: Run, b: Run): number {
  return compareSlots(a, b) || Number(isFollower(a, a)) - Number(isFollower(b, b)) || compareOps(a, b)
}
