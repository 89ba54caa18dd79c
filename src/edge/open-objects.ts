import { Emitter } from '../base/async.ts'
import { SetMap } from '../base/collections.ts'
import { type BucketId, bucketOf, type ObjectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import type { Vector, Version } from '../causal/vector.ts'
import type { Reference, Slot } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'
import type { Target } from './opener.ts'
import type { Snapshot } from './snapshot.ts'

interface Live extends Target {
  readonly slot: Slot
  replica: Replica
  /** The step from which `replica` has been right. */
  since: number
}

/** The replicas that a node has in memory, and the snapshots that share them until they change. */
export class OpenObjects {
  /** Fires for an open object that changed or was closed. */
  readonly changed = new Emitter<ObjectKey>()
  readonly snapshots = new Set<Snapshot>()
  /** It rises before each change of what is visible. */
  step = 0
  isWatched: (key: ObjectKey, slot: Slot) => boolean = () => false
  readonly #bySlot = new Map<Slot, Live>()
  readonly #byObject = new SetMap<ObjectKey, Live>()
  readonly #byBucket = new SetMap<BucketId, ObjectKey>()

  get(slot: Slot, snapshot?: Snapshot): Replica | undefined {
    const live = this.#bySlot.get(slot)
    if (snapshot === undefined || (live && live.since <= snapshot.step)) return live?.replica
    return snapshot.kept.get(slot)
  }

  /** The object's replicas: one for each lens that it is open under. */
  of(key: ObjectKey): ReadonlySet<Target> {
    return this.#byObject.get(key)
  }

  in(bucket: BucketId): ObjectKey[] {
    return [...this.#byBucket.get(bucket)]
  }

  add({ key, slot }: Reference<unknown>, replica: Replica): void {
    const views = [...this.#byObject.get(key)].filter((other) => other.slot !== key && !this.isWatched(key, other.slot))
    if (views.length >= limits.maxOpenViews) this.#close(views[0] as Live)
    const live: Live = { key, slot, replica, since: this.step, writable: () => this.#writable(live) }
    this.#bySlot.set(slot, live)
    this.#byObject.add(key, live)
    this.#byBucket.add(bucketOf(key), key)
  }

  close(key: ObjectKey): void {
    for (const live of [...this.#byObject.get(key)]) this.#close(live)
    this.#byBucket.delete(bucketOf(key), key)
  }

  snapshot({ base, dots }: Version, latest: Vector, isPresent: boolean): Snapshot {
    const held = { kept: new Map(), left: new SetMap<never, never>(), floors: new Map(), judges: new Map() }
    const snapshot = { step: isPresent ? this.step : -1, base, dots, latest, ...held }
    this.snapshots.add(snapshot)
    return snapshot
  }

  /** The replica to change. If open transactions see it as it is, they keep it and the change goes to a copy. */
  #writable(live: Live): Replica {
    if (live.since === this.step) return live.replica
    if (this.#keep(live)) live.replica = live.replica.copy()
    live.since = this.step
    this.changed.emit(live.key)
    return live.replica
  }

  #keep({ slot, replica, since }: Live): boolean {
    let isKept = false
    for (const snapshot of this.snapshots) {
      if (snapshot.step < since) continue
      snapshot.kept.set(slot, replica)
      isKept = true
    }
    return isKept
  }

  #close(live: Live): void {
    this.#keep(live)
    this.#bySlot.delete(live.slot)
    this.#byObject.delete(live.key, live)
    this.changed.emit(live.key)
  }
}
