import type { AbstractBatchOptions, AbstractGetManyOptions, AbstractIteratorOptions } from 'abstract-level'
import type { Disk, Range, Write } from './disk.ts'

/** What is used of an abstract-level database. `AbstractLevel` itself refers to its own class, so no subclass fits it. */
interface Level {
  getMany<K, V>(keys: K[], options: AbstractGetManyOptions<K, V>): Promise<(V | undefined)[]>
  iterator<K, V>(options: AbstractIteratorOptions<K, V>): { all(): Promise<[K, V][]> }
  batch<K, V>(operations: Operation<K, V>[], options: AbstractBatchOptions<K, V>): Promise<void>
  close(): Promise<void>
}

type Operation<K, V> = { type: 'put'; key: K; value: V } | { type: 'del'; key: K }

const encodings = { keyEncoding: 'utf8', valueEncoding: 'view' } as const
/** A database with no notion of `sync` ignores it. */
const durably = { ...encodings, sync: true } as const

/** A disk over any abstract-level database, which it takes over and closes. */
export class LevelDisk implements Disk {
  readonly #level: Level

  constructor(level: Level) {
    this.#level = level
  }

  getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return this.#level.getMany<string, Uint8Array>([...keys], encodings)
  }

  async scan({ after, through, limit = Number.POSITIVE_INFINITY }: Range): Promise<[key: string, value: Uint8Array][]> {
    return this.#level.iterator<string, Uint8Array>({ ...encodings, gt: after, lte: through, limit }).all()
  }

  write(writes: readonly Write[]): Promise<void> {
    return this.#level.batch<string, Uint8Array>(
      writes.map(({ key, value }) => (value === undefined ? { type: 'del', key } : { type: 'put', key, value })),
      durably,
    )
  }

  close(): Promise<void> {
    return this.#level.close()
  }
}
