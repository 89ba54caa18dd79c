import type { ClassicLevel } from 'classic-level'
import { ignore, Pump, Serial } from '../base/async.ts'
import type { Cancel } from '../base/clock.ts'
import { limits, timing } from '../base/limits.ts'
import type { Stored, Write } from '../store/disk.ts'
import { LevelDisk } from '../store/level-disk.ts'
import { type Continuity, linkKeys } from './node-continuity.ts'
import { systemClock } from './system-clock.ts'

/** No record has either key, and all lie between them. */
const everything = ['!', linkKeys.lt] as const

/**
 * Gives the space of pruned records back. LevelDB frees it only when a level overflows, which leaves tens of megabytes
 * in a store that holds one. A compaction rewrites the store, so one follows only as many written bytes as that has.
 */
export class CompactingDisk extends LevelDisk {
  readonly #level: ClassicLevel<string, Uint8Array>
  readonly #continuity: Continuity
  // It fails only if the store is closed or broken, which its reads and writes report.
  readonly #compactions = new Pump(() => this.#compact(), ignore)
  readonly #batches = new Serial()
  #writtenBytes = 0
  #storedBytes = 0
  #hasDeleted = false
  #cancelRest: Cancel = ignore

  constructor(level: ClassicLevel<string, Uint8Array>, continuity: Continuity) {
    super(level)
    this.#continuity = continuity
    this.#level = level
  }

  override async write(writes: readonly Write[]): Promise<void> {
    // LevelDB's threads could take two batches in either order.
    await this.#batches.run(() => this.#continuity.linking((link) => super.write(writes.concat(link))))
    for (const { key, value } of writes) {
      this.#writtenBytes += key.length + (value?.length ?? 0)
      this.#hasDeleted ||= value === undefined
    }
    this.#compactPast(limits.compactBusyBytes)
    this.#cancelRest()
    this.#cancelRest = systemClock.after(timing.restMs, () => this.#compactPast(limits.compactRestingBytes))
  }

  /** An iterator reads from a snapshot, and ends a page at its high-water mark. */
  async *dump(): AsyncGenerator<Stored[]> {
    const iterator = this.#level.iterator({ lt: linkKeys.gte, highWaterMarkBytes: limits.batchBytes, fillCache: false })
    const next = (): Promise<Stored[]> => iterator.nextv(limits.dumpedPerPage)
    try {
      for (let page = await next(); page.length > 0; page = await next()) yield page
    } finally {
      await iterator.close()
    }
  }

  override close(): Promise<void> {
    this.#cancelRest()
    return super.close()
  }

  #compactPast(bytes: number): void {
    if (!this.#hasDeleted || this.#writtenBytes < Math.max(bytes, this.#storedBytes)) return
    this.#writtenBytes = 0
    this.#hasDeleted = false
    this.#compactions.request()
  }

  async #compact(): Promise<void> {
    this.#storedBytes = await this.#level.approximateSize(...everything)
    if (this.#storedBytes > limits.maxCompactedBytes) return
    // LevelDB rewrites its lowest level only where a higher one overlaps it, and what is in memory may go straight there.
    await this.#level.compactRange(everything[0], everything[0])
    await super.write(everything.map((key) => ({ key })))
    await this.#level.compactRange(...everything)
    this.#storedBytes = await this.#level.approximateSize(...everything)
  }
}
