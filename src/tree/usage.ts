import { getOrCreate } from '../base/collections.ts'
import type { ObjectKey } from '../base/ids.ts'
import type { Write } from '../store/disk.ts'
import { put, type Store, under } from '../store/store.ts'
import { bool, struct, uint } from '../wire/codec.ts'

const prefix = 'usage/'
const record = struct({ bytes: uint, lastUse: uint, isPinned: bool })

interface Use {
  /** The weight of the object's journal. */
  bytes: number
  /** It is saved only along with another change, so after a restart the order of use is approximate. */
  lastUse: number
  isPinned: boolean
}

/** How large each cached object is, when it was last used, and what keeps it from being evicted. */
export class Usage {
  /** The weight of all journals. */
  bytes = 0
  readonly #uses = new Map<ObjectKey, Use>()
  readonly #holds = new Map<ObjectKey, number>()
  #clock = 0

  async load(store: Store): Promise<void> {
    for (const [key, use] of await store.scan(under(prefix), record)) {
      this.#uses.set(key.slice(prefix.length) as ObjectKey, { ...use })
      this.bytes += use.bytes
      this.#clock = Math.max(this.#clock, use.lastUse)
    }
  }

  /** Counts an object that enters the cache. */
  add(key: ObjectKey): void {
    this.#of(key)
  }

  touch(key: ObjectKey): void {
    const use = this.#uses.get(key)
    if (use) use.lastUse = ++this.#clock
  }

  /** Keeps objects in the cache for as long as `work` runs, since it relies on what they have. */
  async holding<T>(keys: readonly ObjectKey[], work: () => Promise<T>): Promise<T> {
    for (const key of keys) this.#holds.set(key, (this.#holds.get(key) ?? 0) + 1)
    try {
      return await work()
    } finally {
      for (const key of keys) {
        const left = (this.#holds.get(key) as number) - 1
        if (left > 0) this.#holds.set(key, left)
        else this.#holds.delete(key)
      }
    }
  }

  /** Returns what saves it. */
  pin(key: ObjectKey, isPinned: boolean): Write[] {
    const use = this.#uses.get(key)
    return use ? [put(prefix + key, record, Object.assign(use, { isPinned }))] : []
  }

  /** Returns what saves it. */
  grow(key: ObjectKey, bytes: number): Write {
    const use = this.#of(key)
    use.bytes += bytes
    this.bytes += bytes
    return put(prefix + key, record, use)
  }

  /** The objects that nothing here keeps, least recently used first.  */
  evictable(): ObjectKey[] {
    const isFree = ([key, { isPinned }]: [ObjectKey, Use]): boolean => !isPinned && !this.#holds.has(key)
    const free = [...this.#uses].filter(isFree).sort(([, a], [, b]) => a.lastUse - b.lastUse)
    return free.map(([key]) => key)
  }

  /** Returns what saves it. */
  remove(key: ObjectKey): Write {
    this.bytes -= this.#uses.get(key)?.bytes ?? 0
    this.#uses.delete(key)
    return { key: prefix + key }
  }

  #of(key: ObjectKey): Use {
    return getOrCreate(this.#uses, key, () => ({ bytes: 0, lastUse: ++this.#clock, isPinned: false }))
  }
}
