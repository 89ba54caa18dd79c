import type { Origin } from '../base/ids.ts'
import { at, type Dots, type Stamp, type Vector, type Version, vectorOf } from '../causal/vector.ts'
import { type Decoded, list, struct, uint } from '../wire/codec.ts'
import * as field from '../wire/fields.ts'
import type { Act } from './acts.ts'

const taint = struct({
  origin: field.origin,
  /** The origin's first transaction that these acts mask. */
  seq: uint,
  /** Per core, the first stamp of that or a later one. */
  stamps: field.vector,
  /** Per origin, the first of the acts. */
  by: field.dots,
})

export type Taint = Decoded<typeof taint>
export const savedTaints = list(taint)

/** Where the masked writes of a strict bucket begin. Whoever saw a later one of an origin saw its first too. */
export class Taints {
  readonly #all: Map<string, Taint>

  constructor(all = new Map<string, Taint>()) {
    this.#all = all
  }

  get all(): Taint[] {
    return [...this.#all.values()]
  }

  copy(): Taints {
    return new Taints(new Map(this.#all))
  }

  /** Those that this version includes. */
  within({ base, dots }: Version): Taint[] {
    const isUnder = (stamps: Vector): boolean => [...stamps].some(([core, position]) => at(base, core) >= position)
    return this.all.filter(({ origin, seq, stamps }) => at(dots, origin) >= seq || isUnder(stamps))
  }

  add(added: Taint): void {
    const name = [added.origin, ...[...added.by].map(String).sort()].join()
    const { seq, stamps } = this.#all.get(name) ?? added
    this.#all.set(name, { ...added, seq: Math.min(seq, added.seq), stamps: least(stamps, added.stamps) })
  }

  /** What a stamp of this transaction would add. */
  widenedBy(origin: Origin, seq: number, stamp: Stamp): Taint[] {
    return this.all
      .filter(
        (one) =>
          one.origin === origin && one.seq <= seq && !((one.stamps.get(stamp.core) ?? Infinity) <= stamp.position),
      )
      .map((one) => ({ ...one, stamps: vectorOf(stamp) }))
  }
}

export function firstDots(acts: readonly Act[]): Dots {
  return least(
    new Map(),
    acts.map(({ origin, seq }) => [origin, seq]),
  )
}

function least<K>(some: ReadonlyMap<K, number>, others: Iterable<readonly [K, number]>): ReadonlyMap<K, number> {
  const all = new Map(some)
  for (const [key, value] of others) all.set(key, Math.min(value, all.get(key) ?? value))
  return all
}
