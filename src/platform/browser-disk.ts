import { messageOf, quote, StorageError } from '../base/errors.ts'
import type { Disk, Range, Write } from '../store/disk.ts'

const table = 'records'
/** The most that `getAll` can be asked for. */
const maxCount = 2 ** 32 - 1

/** One IndexedDB database. `browser-level` would need Node's `Buffer` and `events`, and does not wait for the disk. */
export class IndexedDisk implements Disk {
  readonly #database: IDBDatabase

  private constructor(database: IDBDatabase) {
    this.#database = database
    // Whoever deletes the database would otherwise wait for as long as this page is open.
    database.onversionchange = () => database.close()
  }

  static async open(name: string): Promise<IndexedDisk> {
    try {
      const request = indexedDB.open(name, 1)
      request.onupgradeneeded = () => request.result.createObjectStore(table)
      return new IndexedDisk(await resultOf(request))
    } catch (cause) {
      throw new StorageError(
        `The database ${quote(name)} could not be opened: ${quote(messageOf(cause))}. Let this site store data, or give no dir.`,
        { cause },
      )
    }
  }

  async getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    const records = this.#begin('readonly').objectStore(table)
    return Promise.all(keys.map((key) => resultOf<Uint8Array | undefined>(records.get(key))))
  }

  async scan({ after, through, limit = maxCount }: Range): Promise<[key: string, value: Uint8Array][]> {
    const records = this.#begin('readonly').objectStore(table)
    // IndexedDB refuses an empty range, and takes a count of 0 for no limit.
    if (after >= through || limit < 1) return []
    const [range, count] = [IDBKeyRange.bound(after, through, true), Math.min(limit, maxCount)]
    const [keys, values] = await Promise.all([
      resultOf(records.getAllKeys(range, count)),
      resultOf<Uint8Array[]>(records.getAll(range, count)),
    ])
    return values.map((value, place) => [keys[place] as string, value])
  }

  write(writes: readonly Write[]): Promise<void> {
    return new Promise((resolve, reject) => {
      const transaction = this.#begin('readwrite')
      transaction.oncomplete = () => resolve()
      // A full disk shows only here, when every request has succeeded.
      transaction.onabort = () => reject(describe(transaction.error))
      try {
        const records = transaction.objectStore(table)
        for (const { key, value } of writes) {
          // A view would be stored with the whole of its buffer.
          if (value) records.put(value.length === value.buffer.byteLength ? value : value.slice(), key)
          else records.delete(key)
        }
        transaction.commit()
      } catch (error) {
        reject(error)
        transaction.abort()
      }
    })
  }

  async close(): Promise<void> {
    this.#database.close()
  }

  #begin(mode: IDBTransactionMode): IDBTransaction {
    try {
      return this.#database.transaction(table, mode, { durability: 'strict' })
    } catch (cause) {
      throw new Error("the database is not open, as when the site's data has been cleared", { cause })
    }
  }
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(describe(request.error))
  })
}

/** Chromium's error for a full disk has a name and no message. */
function describe(cause: DOMException | null): Error {
  return new Error(cause?.message || cause?.name || 'the transaction was aborted', { cause })
}
