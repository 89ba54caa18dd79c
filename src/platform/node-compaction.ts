import type { ClassicLevel } from 'classic-level'
import { ignore, Pump } from '../base/async.ts'
import type { Cancel } from '../base/clock.ts'
import { limits, timing } from '../base/limits.ts'
import type { Write } from '../store/disk.ts'
import { LevelDisk } from '../store/level-disk.ts'
import { systemClock } from './system-clock.ts'

/** No record has either key, and all lie between them. */
const everything = ['!', '~'] as const

/**
 * Gives the space of pruned records back. LevelDB frees it only when a level overflows, which leaves tens of megabytes
 * in a store that holds one. A compaction rewrites the store, so one follows only as many written bytes as that has.
 */
export class CompactingDisk extends LevelDisk {
  readonly #level: ClassicLevel<string, Uint8Array>
  // It fails only if the store is closed or broken, which its reads and writes report.
  readonly #compactions = new Pump(() => this.#compact(), ignore)
  #writtenBytes = 0
  #storedBytes = 0
  #hasDeleted = false
  #cancelRest: Cancel = ignore

  constructor(level: ClassicLevel<string, Uint8Array>) {
    super(level)
    this.#level = level
  }

  override async write(writes: readonly Write[]): Promise<void> {
    await super.write(writes)
    for (const { key, value } of writes) {
      this.#writtenBytes += key.length + (value?.length ?? 0)
      this.#hasDeleted ||= value === undefined
    }
    this.#compactPast(limits.compactBusyBytes)
    this.#cancelRest()
    this.#cancelRest = systemClock.after(timing.restMs, () => this.#compactPast(limits.compactRestingBytes))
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
