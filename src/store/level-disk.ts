import type { AbstractGetManyOptions, AbstractIteratorOptions } from 'abstract-level'
import type { Disk, Range, Write } from './disk.ts'

/** What is used of an abstract-level database. `AbstractLevel` itself refers to its own class, so no subclass fits it. */
interface Level {
  getMany<K, V>(keys: K[], options: AbstractGetManyOptions<K, V>): Promise<(V | undefined)[]>
  iterator<K, V>(options: AbstractIteratorOptions<K, V>): { all(): Promise<[K, V][]> }
  batch(): Batch
  close(): Promise<void>
}

interface Batch {
  put(key: string, value: Uint8Array): unknown
  del(key: string): unknown
  write(options: { readonly sync: boolean }): Promise<void>
  close(): Promise<void>
}

/** What a database must be opened with. Options on each write would cost more than the write. */
export const encodings = { keyEncoding: 'utf8', valueEncoding: 'view' } as const

/** A disk over an abstract-level database, which it takes over and closes. */
export class LevelDisk implements Disk {
  readonly #level: Level

  constructor(level: Level) {
    this.#level = level
  }

  getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return this.#level.getMany<string, Uint8Array>([...keys], {})
  }

  async scan({ after, through, limit = Number.POSITIVE_INFINITY }: Range): Promise<[key: string, value: Uint8Array][]> {
    return this.#level.iterator<string, Uint8Array>({ gt: after, lte: through, limit }).all()
  }

  async write(writes: readonly Write[]): Promise<void> {
    // A chained batch takes a third of the time of an array.
    const batch = this.#level.batch()
    try {
      for (const { key, value } of writes) {
        if (value === undefined) batch.del(key)
        else batch.put(key, value)
      }
    } catch (error) {
      await batch.close()
      throw error
    }
    await batch.write({ sync: true })
  }

  close(): Promise<void> {
    return this.#level.close()
  }
}
