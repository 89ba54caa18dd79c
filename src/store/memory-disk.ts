import { SortedList } from '../base/sorted-list.ts'
import type { Disk, Range, Write } from './disk.ts'

/** The disk of a host without a `dir`. */
export class MemoryDisk implements Disk {
  readonly #values = new Map<string, Uint8Array>()
  readonly #keys = new SortedList<string>()
  #isClosed = false

  async getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    this.#check()
    return keys.map((key) => this.#values.get(key))
  }

  async scan({ after, through, limit = Number.POSITIVE_INFINITY }: Range): Promise<[key: string, value: Uint8Array][]> {
    this.#check()
    let left = limit
    const keys = this.#keys.takeWhile(
      (key) => key > after,
      (key) => key <= through && left-- > 0,
    )
    return keys.map((key) => [key, this.#values.get(key) as Uint8Array])
  }

  async write(writes: readonly Write[]): Promise<void> {
    this.#check()
    if (writes.some(({ key }) => typeof key !== 'string')) throw new TypeError('a key is not a string')
    for (const { key, value } of writes) {
      const isReached = (other: string): boolean => other >= key
      if (value === undefined) {
        if (this.#values.delete(key)) this.#keys.remove(isReached)
      } else {
        if (!this.#values.has(key)) this.#keys.insert(isReached, key)
        this.#values.set(key, value)
      }
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true
  }

  #check(): void {
    if (this.#isClosed) throw new Error('the disk is not open')
  }
}
