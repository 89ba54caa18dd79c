import { Emitter, Serial } from '../base/async.ts'
import { admissionKey, type BucketId, bucketOf, isAdmissionKey, type ObjectKey, type Origin } from '../base/ids.ts'
import { covers, coversStamp, type Dots, join, meet, type Stamp, type Vector, zero } from '../causal/vector.ts'
import { type Admission, admissionFrom } from '../policy/admission.ts'
import type { Write } from '../store/disk.ts'
import { type Found, Journal, type Query, type Sink } from '../store/journal.ts'
import { Removal } from '../store/pruning.ts'
import { put, type Store } from '../store/store.ts'
import { struct, uint } from '../wire/codec.ts'
import { checkpointedBy, type Entry, type Envelope, envelopesOf, keysOf, select, weightOf } from '../wire/envelope.ts'
import { vector } from '../wire/fields.ts'
import type { Fetched } from '../wire/tree-messages.ts'
import { Cache } from './cache.ts'
import { StableDots } from './stable-dots.ts'
import { Tail } from './tail.ts'

const stateKey = 'base'
const state = struct({ base: vector, baseTime: uint, time: uint })

/** One atomic step of a mirror. */
export interface Revision {
  /** The new base, which covers the present one. */
  readonly base?: Vector
  /** No transaction under the new base has a later hybrid logical time. */
  readonly baseTime?: number
  /** The new entries of all current objects but those in `refreshed`. */
  readonly entries?: readonly Entry[]
  /** Objects that get only what `fetched` has for them. They are current afterwards if that reaches the base. */
  readonly refreshed?: Iterable<ObjectKey>
  readonly fetched?: readonly Pick<Fetched, 'entries' | 'through'>[]
  /** Leaves the tail. */
  readonly covered?: Dots
  /** Joins the tail. */
  readonly envelopes?: readonly Envelope[]
  /** Saved in the same batch. */
  readonly writes?: readonly Write[]
}

/** What a step did. */
export interface Revised {
  /** The entries that were added to the journal. */
  readonly entries: readonly Entry[]
  /** The envelopes that were added to the tail. */
  readonly envelopes: readonly Envelope[]
  readonly covered: Dots
  /** The envelopes that left the tail. */
  readonly dropped: readonly Envelope[]
  /** The objects that got a checkpoint in place of some entries. */
  readonly skipped: ReadonlySet<ObjectKey>
  /** For those of them that were current, the floor that their journal had before. */
  readonly floors: ReadonlyMap<ObjectKey, Vector>
  /** The objects that became current, or fell behind. */
  readonly flipped: readonly ObjectKey[]
  /** The buckets whose admission list changed. */
  readonly buckets: ReadonlySet<BucketId>
}

/**
 * The ciphertext that a node or a border holds: a base, the journals of its interest set under that base, and a tail.
 * Every step is saved before it shows, which is why a restart never takes anything back.
 */
export class Mirror {
  readonly tail: Tail
  readonly cache: Cache
  readonly stable = new StableDots()
  readonly revised = new Emitter<Revised>()
  /** Fires for objects that have just left the cache. */
  readonly evicted = new Emitter<readonly ObjectKey[]>()
  /** Runs before envelopes are saved, for work that must be done by the time they show. */
  prepare: (envelopes: readonly Envelope[]) => Promise<void> = async () => {}
  readonly #store: Store
  readonly #journal: Journal
  readonly #lock = new Serial()
  #base: Vector = zero
  #baseTime = 0
  #time = 0

  private constructor(store: Store, journal: Journal, tail: Tail, cache: Cache) {
    this.#store = store
    this.#journal = journal
    this.tail = tail
    this.cache = cache
  }

  static async open(store: Store): Promise<Mirror> {
    const mirror = new Mirror(store, await Journal.open(store), await Tail.open(store), await Cache.open(store))
    await mirror.stable.load(store)
    const saved = await store.get(stateKey, state)
    mirror.#base = saved?.base ?? zero
    mirror.#baseTime = saved?.baseTime ?? 0
    mirror.#time = saved?.time ?? 0
    const admissions = mirror.cache.keys().filter(isAdmissionKey)
    const { entries } = await mirror.read({
      since: new Map(admissions.map((key) => [key, zero])),
      version: mirror.base,
    })
    mirror.#admit(entries, [], admissions)
    return mirror
  }

  get base(): Vector {
    return this.#base
  }

  /** No transaction under the base has a later hybrid logical time. */
  get baseTime(): number {
    return this.#baseTime
  }

  /** No transaction in the base or the tail has a later hybrid logical time. */
  get time(): number {
    return this.#time
  }

  through(key: ObjectKey): Vector {
    return this.cache.isBornAfter(key, this.#baseTime) ? this.#base : this.cache.through(key, this.#base)
  }

  /** Each object's entries after its vector in `since`, as far as its journal is complete. */
  read(query: Omit<Query, 'through'>, sink?: Sink): Promise<Found> {
    const through = new Map([...query.since.keys()].map((key) => [key, this.through(key)]))
    const read = (): Promise<Found> =>
      this.#journal.read({ ...query, through: (key) => through.get(key) ?? zero }, sink)
    return this.cache.usage.holding([...through.keys()], read)
  }

  /** Runs `task` while no step can happen. It must not wait for the network. */
  hold<T>(task: () => Promise<T>): Promise<T> {
    return this.#lock.run(task)
  }

  /** Makes the step that `plan` returns once it is this one's turn. Says whether there was one. */
  revise(plan: () => Revision | undefined): Promise<boolean> {
    return this.#lock.run(async () => {
      const revision = plan()
      if (revision) await this.#revise(revision)
      return revision !== undefined
    })
  }

  /** Drops envelopes that no core will accept. Only for a tail that nobody reads. */
  discard(origin: Origin, first: number): Promise<void> {
    return this.#lock.run(async () => {
      const edit = this.tail.cut(origin, first)
      await this.#store.write(edit.writes)
      edit.apply()
    })
  }

  /** Takes one step of pruning, and says whether there was one. */
  prune(isRipe: (stamp: Stamp) => boolean): Promise<boolean> {
    return this.#lock.run(async () => {
      const removal = new Removal(this.#store, this.#journal)
      if (!(await removal.prune(isRipe))) return false
      await this.#store.write([
        ...removal.writes,
        ...[...removal.freed].map(([key, bytes]) => this.cache.usage.grow(key, -bytes)),
      ])
      return true
    })
  }

  /** They are gone from memory in the turn in which they are chosen, so nothing can come to need them in between. */
  evict(choose: () => Iterable<ObjectKey>): Promise<void> {
    return this.#lock.run(async () => {
      const removal = new Removal(this.#store, this.#journal)
      const keys: ObjectKey[] = []
      for (const key of choose()) {
        keys.push(key)
        removal.writes.push(...this.cache.remove(key))
      }
      if (keys.length === 0) return
      this.evicted.emit(keys)
      await removal.forget(keys)
      await this.#store.write(removal.writes)
    })
  }

  async #revise(revision: Revision): Promise<void> {
    const { base = this.#base, covered = zero } = revision
    const { entries: offered, through } = this.#sift(revision, base)
    const doubtful = await this.#doubtful(offered)
    // Its entries may have gaps that only the checkpoint would fill, so the object stays where it was.
    for (const key of doubtful) through.set(key, this.through(key))
    const entries = doubtful.size > 0 ? select(offered, (key) => !doubtful.has(key)) : offered
    const stable = this.stable.edit(covered)
    const edit = this.tail.edit(revision.envelopes ?? [], covered)
    const baseTime = base === this.#base ? this.#baseTime : Math.max(this.#baseTime, revision.baseTime ?? 0)
    const time = edit.added.reduce((latest, item) => Math.max(latest, item.time), Math.max(this.#time, baseTime))
    await this.prepare([...envelopesOf(entries), ...edit.added])

    const writes = [...edit.writes, ...stable.writes, ...this.cache.writes(through, base), ...(revision.writes ?? [])]
    const floors = await this.#append(entries, writes)
    const skipped = new Set(floors.keys())
    for (const key of skipped) if (!this.cache.current.has(key)) floors.delete(key)
    if (base !== this.#base || time !== this.#time) writes.push(put(stateKey, state, { base, baseTime, time }))
    await this.#store.write(writes)

    const wasCurrent = new Set([...through.keys()].filter((key) => this.cache.current.has(key)))
    this.#base = base
    this.#baseTime = baseTime
    this.#time = time
    this.cache.update(through, base)
    edit.apply()
    stable.apply()
    const flipped = [...through.keys()].filter((key) => this.cache.current.has(key) !== wasCurrent.has(key))
    const buckets = this.#admit(entries, edit.added, [...through.keys()].filter(isAdmissionKey))
    this.revised.emit({
      entries,
      envelopes: edit.added,
      covered,
      dropped: edit.dropped,
      skipped,
      floors,
      flipped,
      buckets,
    })
  }

  /** The objects with a checkpoint whose author is not known to be an owner. One that counted would erase history. */
  async #doubtful(entries: readonly Entry[]): Promise<Set<ObjectKey>> {
    const doubtful = new Set<ObjectKey>()
    const trials = new Map<BucketId, Admission>()
    for (const { envelope } of entries.filter((item) => item.envelope.isCheckpoint)) {
      for (const section of envelope.sections) {
        const { bucket } = section
        if (this.cache.admission(bucket)?.allowsWrites(envelope, section)) continue
        // What gave the author its right may be among these very entries, which must not show before they are saved.
        if (!trials.has(bucket)) {
          const { entries: held } = await this.read({
            since: new Map([[admissionKey(bucket), zero]]),
            version: this.#base,
          })
          trials.set(bucket, admissionFrom(bucket, envelopesOf([...held, ...entries])))
        }
        if (trials.get(bucket)?.allowsWrites(envelope, section)) continue
        for (const key of checkpointedBy(envelope)) if (bucketOf(key) === bucket) doubtful.add(key)
      }
    }
    return doubtful
  }

  /** Returns the earlier floor of each object that has a checkpoint among the entries, for a past that it lacks. */
  async #append(entries: readonly Entry[], writes: Write[]): Promise<Map<ObjectKey, Vector>> {
    const weights = new Map<ObjectKey, number>()
    for (const item of entries) {
      this.#journal.append(item, writes)
      for (const key of keysOf(item.envelope)) weights.set(key, (weights.get(key) ?? 0) + weightOf(item.envelope, key))
    }
    for (const [key, bytes] of weights) writes.push(this.cache.usage.grow(key, bytes))
    const leaps = entries.flatMap(({ core, position, envelope }) =>
      checkpointedBy(envelope).flatMap((key) =>
        covers(this.through(key), envelope.base) ? [] : { key, core, position },
      ),
    )
    return this.#journal.raiseFloors(leaps, writes)
  }

  /** Keeps exactly the entries that each object lacks and `base` covers. A fetched journal often reaches further. */
  #sift(revision: Revision, base: Vector): { entries: Entry[]; through: Map<ObjectKey, Vector> } {
    const refreshed = [...(revision.refreshed ?? [])].filter((key) => this.cache.has(key))
    const through = new Map(refreshed.map((key) => [key, this.through(key)]))
    let entries = select(
      revision.entries ?? [],
      (key, stamp) =>
        this.cache.current.has(key) && !through.has(key) && coversStamp(base, stamp) && !coversStamp(this.#base, stamp),
    )
    for (const fetched of revision.fetched ?? []) {
      const before = new Map(through)
      for (const [key, had] of before) through.set(key, join(had, meet(fetched.through.get(key) ?? zero, base)))
      entries = entries.concat(
        select(
          fetched.entries,
          (key, stamp) => coversStamp(through.get(key) ?? zero, stamp) && !coversStamp(before.get(key) ?? zero, stamp),
        ),
      )
    }
    return { entries, through }
  }

  /** The tail's changes to the `refreshed` lists are offered again, since what they follow may just have come. */
  #admit(entries: readonly Entry[], added: readonly Envelope[], refreshed: readonly ObjectKey[]): Set<BucketId> {
    const changed = new Set<BucketId>()
    for (const { envelope } of entries) this.cache.admit(envelope, true, changed)
    for (const key of refreshed)
      for (const envelope of this.tail.touching(key)) this.cache.admit(envelope, false, changed)
    for (const envelope of added) this.cache.admit(envelope, false, changed)
    return changed
  }
}
