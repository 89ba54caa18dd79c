import { getOrCreate, SetMap } from '../base/collections.ts'
import type { ObjectKey, Origin } from '../base/ids.ts'
import { at, type Dots, raise } from '../causal/vector.ts'
import type { Write } from '../store/disk.ts'
import { ordinal, put, type Store, under } from '../store/store.ts'
import { type Envelope, keysOf, sizeOf } from '../wire/envelope.ts'
import { envelope } from '../wire/envelope-codec.ts'

const prefix = 'tail/'

/** A change to the tail, to be saved before it is made. */
interface TailEdit {
  readonly added: readonly Envelope[]
  readonly dropped: readonly Envelope[]
  readonly writes: readonly Write[]
  apply(): void
}

/** The envelopes that the base is not known to cover, whole and in causal order. */
export class Tail {
  readonly #byIndex = new Map<number, Envelope>()
  /** Per origin, the index of each envelope by its last sequence number. */
  readonly #byOrigin = new Map<Origin, Map<number, number>>()
  readonly #byObject = new SetMap<ObjectKey, Envelope>()
  readonly #dots = new Map<Origin, number>()
  readonly #heads = new Map<Origin, number>()
  #lastIndex = 0
  #bytes = 0

  static async open(store: Store): Promise<Tail> {
    const tail = new Tail()
    for (const [key, stored] of await store.scan(under(prefix), envelope)) {
      tail.#add(Number.parseInt(key.slice(prefix.length), 16), stored)
    }
    return tail
  }

  get size(): number {
    return this.#byIndex.size
  }

  get bytes(): number {
    return this.#bytes
  }

  /** The highest sequence number of each origin. It changes with the tail. */
  get dots(): Dots {
    return this.#dots
  }

  /** The dots that nothing else in the tail depends on. It changes with the tail. */
  get heads(): Dots {
    return this.#heads
  }

  all(): Envelope[] {
    return [...this.#byIndex.values()]
  }

  touching(key: ObjectKey): ReadonlySet<Envelope> {
    return this.#byObject.get(key)
  }

  /** The envelopes that were added after the one at `index`, with their indexes. Indexes start at 1. */
  *after(index: number): Generator<[index: number, envelope: Envelope]> {
    if (this.#lastIndex - index > this.size) {
      for (const item of this.#byIndex) if (item[0] > index) yield item
      return
    }
    for (let next = index + 1; next <= this.#lastIndex; next++) {
      const found = this.#byIndex.get(next)
      if (found) yield [next, found]
    }
  }

  /** Drops what `covered` includes, and adds those of `envelopes` that are new. No other edit may come between. */
  edit(envelopes: readonly Envelope[], covered: Dots): TailEdit {
    const seen = new Set<string>()
    const added = envelopes.filter(({ origin, last }) => {
      const isNew = last > at(covered, origin) && !this.#byOrigin.get(origin)?.has(last) && !seen.has(origin + last)
      seen.add(origin + last)
      return isNew
    })
    const dropped = [...covered].flatMap(([origin, seq]) => this.#indexesOf(origin, (last) => last <= seq))
    return this.#plan(added, dropped)
  }

  /** Drops an origin's envelopes from `first` on. */
  cut(origin: Origin, first: number): TailEdit {
    return this.#plan(
      [],
      this.#indexesOf(origin, (last) => last >= first),
    )
  }

  #indexesOf(origin: Origin, matches: (last: number) => boolean): number[] {
    const indexes: number[] = []
    for (const [last, index] of this.#byOrigin.get(origin) ?? []) if (matches(last)) indexes.push(index)
    return indexes
  }

  #plan(added: readonly Envelope[], dropped: readonly number[]): TailEdit {
    const firstIndex = this.#lastIndex + 1
    return {
      added,
      dropped: dropped.map((index) => this.#byIndex.get(index) as Envelope),
      writes: [
        ...dropped.map((index) => ({ key: prefix + ordinal(index) })),
        ...added.map((item, place) => put(prefix + ordinal(firstIndex + place), envelope, item)),
      ],
      apply: () => {
        for (const index of dropped) this.#drop(index)
        for (const [place, item] of added.entries()) this.#add(firstIndex + place, item)
      },
    }
  }

  #add(index: number, added: Envelope): void {
    const { origin, last, after } = added
    this.#lastIndex = index
    this.#bytes += sizeOf(added)
    this.#byIndex.set(index, added)
    getOrCreate(this.#byOrigin, origin, () => new Map()).set(last, index)
    for (const key of keysOf(added)) this.#byObject.add(key, added)
    for (const [head, seq] of after) if (at(this.#heads, head) <= seq) this.#heads.delete(head)
    if (raise(this.#dots, origin, last)) this.#heads.set(origin, last)
  }

  #drop(index: number): void {
    const dropped = this.#byIndex.get(index) as Envelope
    const { origin, last } = dropped
    this.#bytes -= sizeOf(dropped)
    this.#byIndex.delete(index)
    for (const key of keysOf(dropped)) this.#byObject.delete(key, dropped)
    const ofOrigin = this.#byOrigin.get(origin)
    ofOrigin?.delete(last)
    if (ofOrigin?.size === 0) for (const map of [this.#byOrigin, this.#dots, this.#heads]) map.delete(origin)
  }
}
