import type { Emitter } from '../base/async.ts'

/** Puts `value` under `key`, or deletes the key if there is no value. */
export interface Write {
  readonly key: string
  readonly value?: Uint8Array
}

export type Stored = readonly [key: string, value: Uint8Array]

/** Keys are ASCII and ordered by code unit. */
export interface Range {
  /** Exclusive. */
  readonly after: string
  /** Inclusive. */
  readonly through: string
  readonly limit?: number
}

/** An ordered key-value store. A read sees every write that has resolved, and never part of one. */
export interface Disk {
  getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]>
  /** In ascending order of key. */
  scan(range: Range): Promise<[key: string, value: Uint8Array][]>
  /** Applies all of `writes`, in order, or none. Resolves once they would survive a power cut. */
  write(writes: readonly Write[]): Promise<void>
  /** Every record as of one moment, page by page, while writes go on. Only a server's disk has it. */
  dump?(): AsyncIterable<readonly Stored[]>
  close(): Promise<void>
  /** Only on a disk that other processes write to as well. */
  readonly sharing?: Sharing | undefined
}

export interface Sharing {
  /** Fires some time after another process has written. */
  readonly changed: Emitter
  /** Fires when this process has lost the disk, and so can neither hold the lock nor hear of changes. */
  readonly lost: Emitter<Error>
  /** Runs `task` while no other process, and no other call of this, runs one. A write fails if the lock was lost. */
  exclusive<T>(task: () => Promise<T>): Promise<T>
}
