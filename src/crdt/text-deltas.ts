import type { TextTree } from './text-tree.ts'

/** A splice, in UTF-16 code units, on the text as the delta before it leaves it. */
export interface TextDelta {
  readonly index: number
  readonly count: number
  readonly insert: string
}

/**
 * What has visibly changed since the last call, from left to right, with unchanged text between any two deltas.
 * The first call on a state turns recording on, and gives undefined.
 */
export function takeDeltas(state: TextTree): TextDelta[] | undefined {
  // From left to right, a change's index in the present text is also its index when its turn comes.
  const changes = state.takeChanges()?.sort((a, b) => a.index - b.index || b.count - a.count)
  if (changes === undefined) return undefined
  const deltas: { index: number; count: number; insert: string }[] = []
  for (const { index, count, insert } of changes) {
    const last = deltas.at(-1)
    if (last !== undefined && index === last.index + last.insert.length) {
      last.count += count
      last.insert += insert
    } else deltas.push({ index, count, insert })
  }
  return deltas
}

/** The one splice that spares what both texts start and end with, or none if they are equal. */
export function deltaBetween(before: string, after: string): TextDelta[] {
  if (before === after) return []
  const shorter = Math.min(before.length, after.length)
  let head = 0
  while (head < shorter && before[head] === after[head]) head++
  if (isInsidePair(before, head) || isInsidePair(after, head)) head--
  let tail = 0
  while (head + tail < shorter && before[before.length - 1 - tail] === after[after.length - 1 - tail]) tail++
  if (isInsidePair(before, before.length - tail) || isInsidePair(after, after.length - tail)) tail--
  return [{ index: head, count: before.length - head - tail, insert: after.slice(head, after.length - tail) }]
}

function isInsidePair(text: string, index: number): boolean {
  return (text.codePointAt(index - 1) ?? 0) > 0xffff
}
