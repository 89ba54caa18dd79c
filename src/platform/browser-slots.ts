import { deferred } from '../base/async.ts'
import { LimitError, messageOf, quote, StorageError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'

type Release = () => void

export interface Held {
  readonly slot: number
  readonly release: Release
}

/** Resolves once the lock is held, or to undefined if it was not free or the signal aborted first. */
export function takeLock(name: string, options: LockOptions): Promise<Release | undefined> {
  const taken = deferred<Release | undefined>()
  const released = deferred()
  navigator.locks
    .request(name, options, (lock) => {
      taken.resolve(lock ? released.resolve : undefined)
      return lock && released.promise
    })
    .catch((cause: unknown) => {
      if (options.signal?.aborted) return taken.resolve(undefined)
      const message = `The store could not be locked: ${quote(messageOf(cause))}. Let this site store data, or give no dir.`
      taken.reject(new StorageError(message, { cause }))
    })
  return taken.promise
}

/** The stores of one `dir`. A node holds one, under a lock that the browser frees however its tab ends. */
export class Slots {
  readonly prefix: string

  constructor(dir: string) {
    this.prefix = `colony/${dir}/`
  }

  /** Of its database, and of the lock that whoever has that open holds. */
  nameOf(slot: number): string {
    return this.prefix + slot
  }

  /** Those that have a database, or a tab that is about to make one. */
  async existing(): Promise<number[]> {
    const { held = [] } = await navigator.locks.query()
    const names = new Set([...held, ...(await indexedDB.databases())].map(({ name }) => name))
    return allSlots().filter((slot) => names.has(this.nameOf(slot)) || names.has(this.#claimOf(slot)))
  }

  async isClaimed(slot: number): Promise<boolean> {
    const { held = [] } = await navigator.locks.query()
    return held.some(({ name }) => name === this.#claimOf(slot))
  }

  /**
   * The slot that this tab had before a reload, or else the free one that was written last. `announce` asks a tab that
   * has borrowed its store to give it back.
   */
  async claim(announce: (slot: number) => void): Promise<Held> {
    const former = recall('sessionStorage', this.prefix)
    const writtenMs = (slot: number): number => recall('localStorage', this.nameOf(slot)) ?? 0
    const byUse = allSlots().sort((a, b) => writtenMs(b) - writtenMs(a))
    for (const slot of [...byUse.filter((one) => one === former), ...byUse.filter((one) => one !== former)]) {
      // The page before a reload may not have let go yet.
      const patience = slot === former ? { signal: AbortSignal.timeout(timing.reloadMs) } : { ifAvailable: true }
      const releaseClaim = await takeLock(this.#claimOf(slot), patience)
      if (releaseClaim === undefined) continue
      announce(slot)
      const releaseStore = await takeLock(this.nameOf(slot), { signal: AbortSignal.timeout(timing.waitMs) })
      const release = (): void => {
        releaseStore?.()
        releaseClaim()
      }
      if (releaseStore !== undefined) {
        note('sessionStorage', this.prefix, slot)
        return { slot, release }
      }
      // The borrower hangs.
      release()
    }
    throw new LimitError(`${limits.maxTabs} nodes have this dir open, which is its limit. Close some tabs.`)
  }

  noteWrite(slot: number): void {
    note('localStorage', this.nameOf(slot), Date.now())
  }

  #claimOf(slot: number): string {
    return `${this.nameOf(slot)}/claim`
  }
}

function allSlots(): number[] {
  return [...Array(limits.maxTabs).keys()]
}

type Hints = 'localStorage' | 'sessionStorage'

/** These are only hints. A worker has no such storage, and a page's may be full or forbidden. */
function recall(hints: Hints, key: string): number | undefined {
  try {
    const found = Number.parseInt(globalThis[hints].getItem(key) ?? '', 10)
    return Number.isNaN(found) ? undefined : found
  } catch {
    return undefined
  }
}

function note(hints: Hints, key: string, value: number): void {
  try {
    globalThis[hints].setItem(key, String(value))
  } catch {
    // The hint is lost.
  }
}
