import { type Deferred, deferred, Emitter, ignore } from '../base/async.ts'
import { ClosedError, messageOf, StorageError } from '../base/errors.ts'
import { type Codec, decode, encode } from '../wire/codec.ts'
import type { Disk, Range, Stored, Write } from './disk.ts'
import { checkFormat, format, formatKey, formatVersion, type Role } from './format.ts'

export function put<T>(key: string, codec: Codec<T>, value: NoInfer<T>): Write {
  return { key, value: encode(codec, value) }
}

/** A number as part of a key, in an order that sorts. */
export function ordinal(value: number): string {
  return value.toString(16).padStart(14, '0')
}

export function under(prefix: string): Range {
  return { after: prefix, through: `${prefix}~` }
}

/** The keys under `prefix` that end in a position after `since`, up to and including `through`. */
export function positions(prefix: string, since: number, through: number): Range {
  return { after: prefix + ordinal(since), through: prefix + ordinal(through) }
}

/**
 * A disk with a format version, typed records and group commit.
 *
 * Writes become durable in the order given. After one fails, every later one fails too: a later record may depend on
 * the lost one, and whether that reached the disk is unknown until the store is opened again.
 */
export class Store {
  readonly failed = new Emitter<StorageError>()
  readonly #disk: Disk
  #failure: StorageError | undefined
  #closed: ClosedError | undefined
  #next: { readonly writes: Write[]; readonly done: Deferred<void> } | undefined
  readonly #deferred: Write[] = []
  #last: Promise<void> = Promise.resolve()

  private constructor(disk: Disk) {
    this.#disk = disk
    disk.sharing?.lost.on((cause) => this.#closed ?? this.#fail('reached', cause))
  }

  get failure(): StorageError | undefined {
    return this.#failure
  }

  /** Fires after another process has written. There is none if the store is this process's alone. */
  get changed(): Emitter | undefined {
    return this.#disk.sharing?.changed
  }

  /** Runs `task` while no other process runs one. It must await its writes. */
  async exclusive<T>(task: () => Promise<T>): Promise<T> {
    const { sharing } = this.#disk
    if (sharing === undefined) return task()
    // What the task throws is not the disk's fault.
    const settled = await this.#read(() => sharing.exclusive(() => Promise.allSettled([task()])))
    if (settled[0].status === 'rejected') throw settled[0].reason
    return settled[0].value
  }

  /** Fails the store, for a process whose memory no longer fits what others have made of it. */
  abandon(reason: string): Error {
    return this.#fail('followed', new Error(reason))
  }

  /** Closes the disk if it cannot be used. */
  static async open(disk: Disk, role: Role): Promise<Store> {
    const store = new Store(disk)
    try {
      checkFormat(await store.getOrPut(formatKey, format, () => ({ version: formatVersion, role })), role)
      return store
    } catch (error) {
      await disk.close()
      throw error
    }
  }

  async get<T>(key: string, codec: Codec<T>): Promise<T | undefined> {
    return (await this.getMany([key], codec))[0]
  }

  /** The record under `key`, which is made and saved first if there is none. */
  getOrPut<T>(key: string, codec: Codec<T>, create: () => T): Promise<T> {
    return this.exclusive(async () => {
      const stored = await this.get(key, codec)
      if (stored !== undefined) return stored
      const value = create()
      await this.write([put(key, codec, value)])
      return value
    })
  }

  async getMany<T>(keys: readonly string[], codec: Codec<T>): Promise<(T | undefined)[]> {
    if (keys.length === 0) return []
    return this.#read(async () => (await this.#disk.getMany(keys)).map((value) => value && decode(codec, value)))
  }

  scan<T>(range: Range, codec: Codec<T>): Promise<[key: string, value: T][]> {
    return this.#read(async () => (await this.#disk.scan(range)).map(([key, value]) => [key, decode(codec, value)]))
  }

  /** Resolves once these writes, atomically, and all earlier ones are durable. */
  write(writes: readonly Write[]): Promise<void> {
    const refusal = this.#closed ?? this.#failure
    if (refusal) return Promise.reject(refusal)
    if (writes.length + this.#deferred.length === 0) return this.#last
    if (this.#next === undefined) {
      const batch = { writes: [], done: deferred() }
      this.#next = batch
      this.#last.then(() => this.#commit(batch.writes)).then(batch.done.resolve, batch.done.reject)
      this.#last = batch.done.promise
    }
    for (const write of this.#deferred.splice(0)) this.#next.writes.push(write)
    for (const write of writes) this.#next.writes.push(write)
    return this.#last
  }

  /** Saves these with the next write, ahead of its own. If there is none, they are lost as in a crash. */
  defer(writes: readonly Write[]): void {
    for (const write of writes) this.#deferred.push(write)
  }

  /** Every record at one moment. The disk must be one that can be backed up. */
  dump(): AsyncIterable<readonly Stored[]> {
    return (this.#disk as Required<Disk>).dump()
  }

  /** The keys under `prefix`, as a store of its own. It fails when this one does, and needs no closing. */
  section(prefix: string): Store {
    return new Store({
      getMany: (keys) => this.#read(() => this.#disk.getMany(keys.map((key) => prefix + key))),
      scan: async ({ after, through, ...rest }) => {
        const found = await this.#read(() =>
          this.#disk.scan({ ...rest, after: prefix + after, through: prefix + through }),
        )
        return found.map(([key, value]) => [key.slice(prefix.length), value])
      },
      write: (writes) => this.write(writes.map((write) => ({ ...write, key: prefix + write.key }))),
      close: async () => {},
    })
  }

  /** Finishes the writes already given. */
  async close(): Promise<void> {
    this.#closed = new ClosedError('The store is closed. Open it again to use it.')
    await this.#last.catch(ignore)
    await this.#disk.close()
  }

  async #commit(writes: readonly Write[]): Promise<void> {
    this.#next = undefined
    try {
      await this.#disk.write(writes)
    } catch (cause) {
      throw this.#fail('written', cause)
    }
  }

  async #read<T>(read: () => Promise<T>): Promise<T> {
    // What others write next must not be taken in on top of a write that was lost.
    if (this.#failure && this.#disk.sharing) throw this.#failure
    try {
      return await read()
    } catch (cause) {
      throw this.#closed ?? this.#fail('read', cause)
    }
  }

  #fail(action: string, cause: unknown): Error {
    if (this.#failure) return this.#failure
    const remedy = this.#disk.sharing
      ? 'It is being opened again.'
      : 'Nothing more is saved. Free space or repair the disk, then restart.'
    const error = new StorageError(`The store could not be ${action}: ${messageOf(cause)}. ${remedy}`, { cause })
    this.#failure = error
    this.failed.emit(error)
    return error
  }
}
