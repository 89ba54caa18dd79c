import { Emitter, ignore } from '../base/async.ts'
import { ClosedError, quote, StorageError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { Backoff, pause } from '../net/dialing.ts'
import type { Disk, Sharing } from '../store/disk.ts'
import { Store } from '../store/store.ts'
import { browserClock } from './browser-clock.ts'
import { IndexedDisk } from './browser-disk.ts'
import { type Release, Slots, takeLock } from './browser-slots.ts'
import type { Errand, Siblings } from './environment.ts'
import { systemRandom } from './system-random.ts'

/**
 * One tab's place among those that have a `dir` open. Each has a store of its own, so none waits for another, and a
 * reload takes back nothing that it had shown.
 */
export class Tabs implements Siblings {
  readonly store: Store
  readonly identityStore: Store
  readonly #slots: Slots
  readonly #own: number
  readonly #releases: readonly Release[]
  /** A tab announces the slot that it has claimed. */
  readonly #channel: BroadcastChannel
  readonly #watches = new Map<number, { readonly stop: AbortController; readonly done: Promise<unknown> }>()
  #isClosed = false

  private constructor(slots: Slots, own: number, channel: BroadcastChannel, stores: Store[], releases: Release[]) {
    ;[this.store, this.identityStore] = stores as [Store, Store]
    this.#slots = slots
    this.#own = own
    this.#channel = channel
    this.#releases = releases
  }

  static async open(dir: string): Promise<Tabs> {
    const slots = new Slots(dir)
    const { slot, release } = await slots.claim()
    const channel = new BroadcastChannel(slots.prefix)
    const releases = [release]
    const stores: Store[] = []
    try {
      channel.postMessage(slot)
      const releaseStore = await takeLock(slots.nameOf(slot), { signal: AbortSignal.timeout(timing.waitMs) })
      if (releaseStore === undefined) {
        throw new StorageError(`Another tab has the store of ${quote(dir)} open, and does not answer. Close that tab.`)
      }
      releases.push(releaseStore)
      const common = `${slots.prefix}identity`
      stores.push(await openStore(slots.nameOf(slot), { onWrite: () => slots.noteWrite(slot) }))
      stores.push(await openStore(common, { sharing: sharingOf(common) }))
      return new Tabs(slots, slot, channel, stores, releases)
    } catch (error) {
      channel.close()
      for (const store of stores) await store.close()
      for (const held of releases) held()
      throw error
    }
  }

  onAbandoned(errand: Errand): void {
    const watch = (slot: number): void => {
      if (slot === this.#own || this.#isClosed) return
      const earlier = this.#watches.get(slot)
      earlier?.stop.abort(new ClosedError('a tab has claimed the store'))
      const stop = new AbortController()
      // A store that cannot be used is reported to the next tab that claims it.
      const done = Promise.resolve(earlier?.done).then(() => this.#watch(slot, errand, stop.signal).catch(ignore))
      this.#watches.set(slot, { stop, done })
    }
    this.#channel.onmessage = ({ data }) => Number.isInteger(data) && data < limits.maxTabs && watch(data)
    this.#slots.existing().then((slots) => slots.forEach(watch), ignore)
  }

  /** Call it once `store` is closed. */
  async close(): Promise<void> {
    this.#isClosed = true
    this.#channel.close()
    for (const { stop } of this.#watches.values()) stop.abort(new ClosedError('the node has stopped'))
    await Promise.all([this.identityStore.close(), ...[...this.#watches.values()].map(({ done }) => done)])
    for (const release of this.#releases) release()
  }

  async #watch(slot: number, errand: Errand, signal: AbortSignal): Promise<void> {
    const name = this.#slots.nameOf(slot)
    for (
      const backoff = new Backoff(systemRandom);
      !signal.aborted;
      await pause(browserClock, backoff.next(), signal)
    ) {
      const release = await takeLock(name, { signal })
      try {
        // The tab that has claimed it may be behind this one in the queue for the lock.
        if (release === undefined || (await this.#slots.isClaimed(slot))) continue
        const store = await openStore(name)
        return await errand(store, signal).finally(() => store.close())
      } finally {
        release?.()
      }
    }
  }
}

async function openStore(name: string, extras: { onWrite?: () => void; sharing?: Sharing } = {}): Promise<Store> {
  const inner = await IndexedDisk.open(name)
  const disk: Disk = {
    getMany: (keys) => inner.getMany(keys),
    scan: (range) => inner.scan(range),
    write: (writes) => inner.write(writes).then(extras.onWrite),
    close: () => inner.close(),
    sharing: extras.sharing,
  }
  return Store.open(disk, 'node')
}

/** Its records are written once, so nobody needs to hear of changes. */
function sharingOf(name: string): Sharing {
  return { changed: new Emitter(), lost: new Emitter(), exclusive: async (task) => navigator.locks.request(name, task) }
}
