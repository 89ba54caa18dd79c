import type { Context } from './data-type.ts'

type Place = Pick<Context, 'seq' | 'index'>

/** By UTF-16 code unit, because a locale's order differs between devices. */
export function compareStrings(a: string, b: string): number {
  if (a === b) return 0
  return a < b ? -1 : 1
}

/** The order of one origin's operations. */
export function comparePlaces(a: Place, b: Place): number {
  return a.seq - b.seq || a.index - b.index
}

/** The total order that decides between operations. It extends causality, because time does. */
export function arbitrate(a: Context, b: Context): number {
  return a.time - b.time || compareStrings(a.origin, b.origin) || comparePlaces(a, b)
}
