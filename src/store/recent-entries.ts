import { limits } from '../base/limits.ts'
import type { Entry } from '../wire/envelope.ts'
import { entry } from '../wire/envelope-codec.ts'
import { keys, type Place } from './journal-records.ts'
import type { Store } from './store.ts'

/** A smaller entry is cheaper to decode again than to keep. */
const minBytes = 2048

/**
 * Reads entries, and keeps the last large ones decoded. A transaction that wrote thousands of objects would otherwise
 * be decoded whole for each of them. An entry only ever loses parts, so one that is kept is never wrong.
 */
export class RecentEntries {
  readonly #store: Store
  /** Oldest first. */
  readonly #kept = new Map<number, { readonly bytes: number; readonly item: Promise<Entry | undefined> }>()
  #bytes = 0

  constructor(store: Store) {
    this.#store = store
  }

  /** Undefined for one that has been pruned. */
  at(places: readonly Place[]): Promise<(Entry | undefined)[]> {
    const missing = places.filter(({ index }) => !this.#kept.has(index))
    const reading = this.#store.getMany(
      missing.map(({ index }) => keys.entry(index)),
      entry,
    )
    if (missing.length === places.length && places.every(({ bytes }) => bytes < minBytes)) return reading
    let next = 0
    const items = places.map(({ index, bytes }) => {
      const kept = this.#kept.get(index)
      if (kept) return kept.item
      const place = next++
      const item = reading.then((all) => all[place])
      if (bytes >= minBytes) {
        this.#kept.set(index, { bytes, item })
        this.#bytes += bytes
      }
      return item
    })
    for (const [index, { bytes }] of this.#kept) {
      if (this.#bytes <= limits.recentEntryBytes) break
      this.#kept.delete(index)
      this.#bytes -= bytes
    }
    return Promise.all(items)
  }
}
