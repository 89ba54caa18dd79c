import type { CoreId, Origin } from '../base/ids.ts'

/** Per core, the position up to which its stamps are included. An absent core is at 0. */
export type Vector = ReadonlyMap<CoreId, number>

/** Per origin, the sequence number up to which its transactions are included. */
export type Dots = ReadonlyMap<Origin, number>

export interface Stamp {
  readonly core: CoreId
  readonly position: number
}

/** The transactions under a base, and these beyond it. */
export interface Version {
  readonly base: Vector
  readonly dots: Dots
}

export const zero: ReadonlyMap<never, number> = new Map<never, number>()

export function at<K>(vector: ReadonlyMap<K, number>, key: K): number {
  return vector.get(key) ?? 0
}

export function covers<K>(upper: ReadonlyMap<K, number>, lower: ReadonlyMap<K, number>): boolean {
  if (upper === lower) return true
  for (const [key, value] of lower) if (at(upper, key) < value) return false
  return true
}

export function coversStamp(vector: Vector, stamp: Stamp): boolean {
  return at(vector, stamp.core) >= stamp.position
}

export function vectorOf({ core, position }: Stamp): Vector {
  return new Map([[core, position]])
}

/** Raises one entry in place, and says whether it moved. */
export function raise<K>(vector: Map<K, number>, key: K, value: number): boolean {
  if (at(vector, key) >= value) return false
  vector.set(key, value)
  return true
}

export function raiseAll<K>(vector: Map<K, number>, by: ReadonlyMap<K, number>): void {
  for (const [key, value] of by) raise(vector, key, value)
}

/** The least upper bound. It is `a` itself when `b` adds nothing. */
export function join<K>(a: ReadonlyMap<K, number>, b: ReadonlyMap<K, number>): ReadonlyMap<K, number> {
  if (covers(a, b)) return a
  const joined = new Map(a)
  raiseAll(joined, b)
  return joined
}

/** How many of the stamps under `vector` are not under `other`. */
export function countBeyond(vector: Vector, other: Vector): number {
  return [...vector].reduce((sum, [core, position]) => sum + Math.max(0, position - at(other, core)), 0)
}

/** The greatest lower bound. */
export function meet(a: Vector, b: Vector): Vector {
  if (covers(b, a)) return a
  const met = new Map<CoreId, number>()
  for (const [core, position] of a) raise(met, core, Math.min(position, at(b, core)))
  return met
}
