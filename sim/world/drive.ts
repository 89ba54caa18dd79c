import type { Clock } from '../../src/base/clock.ts'
import type { Disk, Range, Write } from '../../src/store/disk.ts'
import type { Dice } from '../base/dice.ts'

/** A machine's storage, which outlives its processes. A write is lost if the process dies before it is synced. */
export class Drive {
  isFull = false
  /** How many batches have been synced. */
  syncs = 0
  readonly #values = new Map<string, Uint8Array>()
  readonly #sortedKeys: string[] = []
  readonly #dice: Dice
  readonly #maxSyncMs: number

  constructor(dice: Dice, maxSyncMs: number) {
    this.#dice = dice
    this.#maxSyncMs = maxSyncMs
  }

  get records(): ReadonlyMap<string, Uint8Array> {
    return this.#values
  }

  /** `clock` is the process's, so nothing that is under way finishes once that has died. */
  mount(clock: Clock): Disk {
    const later = <T>(delayMs: number, act: () => T): Promise<T> =>
      new Promise((resolve) => clock.after(delayMs, () => resolve(act())))
    const readMs = (): number => this.#dice.below(this.#maxSyncMs * 10) / 40
    return {
      getMany: (keys) => later(readMs(), () => keys.map((key) => this.#values.get(key))),
      scan: (range) => later(readMs(), () => this.#scan(range)),
      write: async (writes) => {
        const syncMs = this.#dice.below(this.#maxSyncMs * 10) / 10
        if (this.isFull) {
          // A write that failed may have reached the disk all the same.
          await later(syncMs, () => this.#dice.chance(0.3) && this.#apply(writes))
          throw new Error('no space left on device')
        }
        await later(syncMs * 0.8, () => this.#apply(writes))
        await later(syncMs * 0.2, () => {})
      },
      close: async () => {},
    }
  }

  #apply(writes: readonly Write[]): void {
    this.syncs++
    for (const { key, value } of writes) {
      if (value === undefined) {
        if (this.#values.delete(key)) this.#sortedKeys.splice(this.#placeAfter(key) - 1, 1)
        continue
      }
      if (!this.#values.has(key)) this.#sortedKeys.splice(this.#placeAfter(key), 0, key)
      this.#values.set(key, value)
    }
  }

  #scan({ after, through, limit }: Range): [string, Uint8Array][] {
    const keys = this.#sortedKeys.slice(this.#placeAfter(after), this.#placeAfter(through)).slice(0, limit)
    return keys.map((key) => [key, this.#values.get(key) as Uint8Array])
  }

  #placeAfter(key: string): number {
    let [low, high] = [0, this.#sortedKeys.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((this.#sortedKeys[middle] as string) <= key) low = middle + 1
      else high = middle
    }
    return low
  }
}
