import { getOrCreate } from '../base/collections.ts'
import type { ObjectKey } from '../base/ids.ts'
import { at, type Vector } from '../causal/vector.ts'
import { uint } from '../wire/codec.ts'
import { type Entry, entry, keysOf, strip } from '../wire/envelope.ts'
import type { Range, Write } from './disk.ts'
import { ordinal, put, type Store } from './store.ts'

const lengthKey = 'journal/length'
const parallelScans = 64

function entryKey(index: number): string {
  return `journal/entry/${ordinal(index)}`
}

/** The keys under `prefix` that end in a position after `since`, up to and including `through`. */
export function positions(prefix: string, since: number, through: number): Range {
  return { after: prefix + ordinal(since), through: prefix + ordinal(through) }
}

/** Stamped envelopes on disk, indexed by object. They are added in causal order, and come back in that order. */
export class Journal {
  readonly #store: Store
  #length: number

  private constructor(store: Store, length: number) {
    this.#store = store
    this.#length = length
  }

  static async open(store: Store): Promise<Journal> {
    return new Journal(store, (await store.get(lengthKey, uint)) ?? 0)
  }

  /** Adds to `writes` what stores the entry, and returns its index. */
  append(item: Entry, writes: Write[]): number {
    const index = ++this.#length
    writes.push(put(entryKey(index), entry, item), put(lengthKey, uint, index))
    for (const key of keysOf(item.envelope)) {
      writes.push(put(`journal/object/${key}/${item.core}/${ordinal(item.position)}`, uint, index))
    }
    return index
  }

  async at(indexes: readonly number[]): Promise<Entry[]> {
    return (await this.#store.getMany(indexes.map(entryKey), entry)) as Entry[]
  }

  /** The entries of each object that lie after its `since` and under `through`, with no other object's parts. */
  async read(since: ReadonlyMap<ObjectKey, Vector>, through: (key: ObjectKey) => Vector): Promise<Entry[]> {
    const scans: [ObjectKey, Range][] = []
    for (const [key, from] of since) {
      for (const [core, position] of through(key)) {
        if (position > at(from, core))
          scans.push([key, positions(`journal/object/${key}/${core}/`, at(from, core), position)])
      }
    }
    const wanted = new Map<number, Set<ObjectKey>>()
    const scan = async ([key, range]: [ObjectKey, Range]): Promise<void> => {
      for (const [, index] of await this.#store.scan(range, uint)) getOrCreate(wanted, index, () => new Set()).add(key)
    }
    while (scans.length > 0) await Promise.all(scans.splice(-parallelScans).map(scan))
    if (wanted.size === 0) return []

    const indexes = [...wanted.keys()].sort((a, b) => a - b)
    return (await this.at(indexes)).map((item, place) => {
      const keys = wanted.get(indexes[place] as number)
      return { ...item, envelope: strip(item.envelope, (key) => keys?.has(key) === true) }
    })
  }
}
