import { Emitter, ignore } from '../base/async.ts'
import { jitter } from '../base/clock.ts'
import { ClosedError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { pause } from '../net/dialing.ts'
import type { Disk, Sharing } from '../store/disk.ts'
import { Store } from '../store/store.ts'
import { browserClock } from './browser-clock.ts'
import { IndexedDisk } from './browser-disk.ts'
import { type Held, Slots, takeLock } from './browser-slots.ts'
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
  readonly #own: Held
  /** A tab announces the slot that it has claimed. */
  readonly #channel: BroadcastChannel
  readonly #watches = new Map<number, { readonly stop: AbortController; readonly done: Promise<unknown> }>()
  #isClosed = false

  private constructor(slots: Slots, own: Held, channel: BroadcastChannel, stores: Store[]) {
    ;[this.store, this.identityStore] = stores as [Store, Store]
    this.#slots = slots
    this.#own = own
    this.#channel = channel
  }

  static async open(dir: string): Promise<Tabs> {
    const slots = new Slots(dir)
    const channel = new BroadcastChannel(slots.prefix)
    const stores: Store[] = []
    let held: Held | undefined
    try {
      held = await slots.claim((slot) => channel.postMessage(slot))
      const { slot } = held
      const common = `${slots.prefix}identity`
      stores.push(await openStore(slots.nameOf(slot), { onWrite: () => slots.noteWrite(slot) }))
      stores.push(await openStore(common, { sharing: sharingOf(common) }))
      return new Tabs(slots, held, channel, stores)
    } catch (error) {
      channel.close()
      for (const store of stores) await store.close()
      held?.release()
      throw error
    }
  }

  onAbandoned(errand: Errand): void {
    const watch = (slot: number): void => {
      if (slot === this.#own.slot || this.#isClosed) return
      const earlier = this.#watches.get(slot)
      earlier?.stop.abort(new ClosedError('a tab has claimed the store'))
      const stop = new AbortController()
      const done = Promise.resolve(earlier?.done).then(() => this.#watch(slot, errand, stop.signal))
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
    this.#own.release()
  }

  /** It asks again and again, since a tab that waited in a lock's queue would be given the lock even while it hangs. */
  async #watch(slot: number, errand: Errand, signal: AbortSignal): Promise<void> {
    // A store that cannot be used is reported to the next tab that claims it.
    while (!signal.aborted && !(await this.#attempt(slot, errand, signal).catch(() => false))) {
      await pause(browserClock, jitter(systemRandom, timing.abandonedMs), signal)
    }
  }

  async #attempt(slot: number, errand: Errand, signal: AbortSignal): Promise<boolean> {
    if (!errand.isPossible() || (await this.#slots.isClaimed(slot))) return false
    const name = this.#slots.nameOf(slot)
    const release = await takeLock(name, { ifAvailable: true })
    if (release === undefined) return false
    try {
      const store = await openStore(name)
      await errand.run(store, signal).finally(() => store.close())
      return true
    } finally {
      release()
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
