import { Emitter, Serial } from '../base/async.ts'
import { getOrCreate } from '../base/collections.ts'
import { type BucketId, bucketOf, isAdmissionKey, type ObjectKey, type Origin } from '../base/ids.ts'
import { covers, type Stamp, type Vector, zero } from '../causal/vector.ts'
import type { Write } from '../store/disk.ts'
import { type Found, Journal, type Query, type Sink } from '../store/journal.ts'
import { Removal } from '../store/pruning.ts'
import { put, type Store } from '../store/store.ts'
import { struct, uint } from '../wire/codec.ts'
import {
  type CheckpointMark,
  checkpointedBy,
  type Entry,
  type Envelope,
  envelopesOf,
  keysOf,
  markOf,
  weightOf,
} from '../wire/envelope.ts'
import { vector } from '../wire/fields.ts'
import { Cache } from './cache.ts'
import { type Revised, type Revision, sift } from './revision.ts'
import { StableDots } from './stable-dots.ts'
import { Tail } from './tail.ts'

const stateKey = 'base'
const state = struct({ base: vector, baseTime: uint, time: uint })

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
  /** Gives what to save along with the step in which these envelopes leave the tail, and `base` covers them. */
  archive: (dropped: readonly Envelope[], base: Vector) => readonly Write[] = () => []
  readonly #store: Store
  readonly #journal: Journal
  readonly #lock = new Serial()
  /** For each read that is under way, the objects that have been spoiled since it began. */
  readonly #reads = new Set<Set<ObjectKey>>()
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
    const cache = await Cache.open(store)
    const journal = await Journal.open(store, (key, checkpoint) => cache.trusts(key, checkpoint))
    const mirror = new Mirror(store, journal, await Tail.open(store), cache)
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
    // A crash may have come between a revocation and what it spoils.
    await mirror.#forget(mirror.#spoil(await mirror.#reliedOn(admissions)))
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
  async read(query: Omit<Query, 'through'>, sink?: Sink): Promise<Found> {
    const spoiled = new Set<ObjectKey>()
    this.#reads.add(spoiled)
    const through = new Map([...query.since.keys()].map((key) => [key, this.through(key)]))
    const read = (): Promise<Found> =>
      this.#journal.read({ ...query, through: (key) => through.get(key) ?? zero }, sink)
    const found = await this.cache.usage.holding([...through.keys()], read).finally(() => this.#reads.delete(spoiled))
    return { ...found, pruned: new Set([...found.pruned, ...[...spoiled].filter((key) => through.has(key))]) }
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
      if (!(await removal.prune(isRipe, (key, checkpoint) => this.cache.trusts(key, checkpoint)))) return false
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
    const { entries, through } = sift(this, revision, base)
    const stable = this.stable.edit(covered)
    const edit = this.tail.edit(revision.envelopes ?? [], covered)
    const baseTime = base === this.#base ? this.#baseTime : Math.max(this.#baseTime, revision.baseTime ?? 0)
    const time = edit.added.reduce((latest, item) => Math.max(latest, item.time), Math.max(this.#time, baseTime))
    await this.prepare([...envelopesOf(entries), ...edit.added])

    const writes = [...edit.writes, ...stable.writes, ...this.cache.writes(through, base), ...(revision.writes ?? [])]
    if (edit.dropped.length > 0) for (const write of this.archive(edit.dropped, base)) writes.push(write)
    const lists = [...envelopesOf(entries), ...edit.added].flatMap(keysOf).filter(isAdmissionKey)
    const relied = await this.#reliedOn(lists)
    const floors = await this.#append(entries, writes, relied)
    const skipped = new Set(floors.keys())
    for (const key of skipped) if (!this.cache.current.has(key)) floors.delete(key)
    if (base !== this.#base || time !== this.#time) writes.push(put(stateKey, state, { base, baseTime, time }))
    await this.#store.write(writes)

    const touched = [...new Set([...through.keys(), ...relied.keys()])]
    const wasCurrent = new Set(touched.filter((key) => this.cache.current.has(key)))
    this.#base = base
    this.#baseTime = baseTime
    this.#time = time
    this.cache.update(through, base)
    edit.apply()
    stable.apply()
    const buckets = this.#admit(entries, edit.added, [...through.keys()].filter(isAdmissionKey))
    const spoiled = this.#spoil(relied)
    const flipped = touched.filter((key) => this.cache.current.has(key) !== wasCurrent.has(key))
    const { added: envelopes, dropped } = edit
    this.revised.emit({ entries, envelopes, covered, dropped, skipped, floors, flipped, spoiled, buckets })
    if (spoiled.length > 0) await this.#forget(spoiled)
  }

  /** The checkpoints that journals rest on, in the buckets of these admission lists. */
  async #reliedOn(lists: readonly ObjectKey[]): Promise<Map<ObjectKey, CheckpointMark[]>> {
    const buckets = [...new Set(lists.map(bucketOf))].filter((bucket) => this.cache.admission(bucket))
    return new Map(
      (await Promise.all(buckets.map((bucket) => this.#journal.reliedOn(bucket)))).flatMap((own) => [...own]),
    )
  }

  /** Puts back to zero the objects that rest on a checkpoint which may hold a masked write, or is no keeper's. */
  #spoil(relied: ReadonlyMap<ObjectKey, readonly CheckpointMark[]>): ObjectKey[] {
    const spoiled = [...relied].flatMap(([key, marks]) =>
      marks.every((one) => this.cache.trusts(key, one)) ? [] : key,
    )
    this.cache.empty(spoiled)
    for (const read of this.#reads) for (const key of spoiled) read.add(key)
    return spoiled
  }

  async #forget(spoiled: readonly ObjectKey[]): Promise<void> {
    const removal = new Removal(this.#store, this.#journal)
    await removal.forget(spoiled)
    const shrunk = [...removal.freed].map(([key, bytes]) => this.cache.usage.grow(key, -bytes))
    await this.#store.write([...removal.writes, ...shrunk, ...this.cache.emptied(spoiled)])
  }

  /** Returns the earlier floor of each object that has a checkpoint among the entries, for a past that it lacks. */
  async #append(
    entries: readonly Entry[],
    writes: Write[],
    relied: Map<ObjectKey, CheckpointMark[]>,
  ): Promise<Map<ObjectKey, Vector>> {
    const weights = new Map<ObjectKey, number>()
    for (const item of entries) {
      this.#journal.append(item, writes)
      for (const key of keysOf(item.envelope)) weights.set(key, (weights.get(key) ?? 0) + weightOf(item.envelope, key))
    }
    for (const [key, bytes] of weights) writes.push(this.cache.usage.grow(key, bytes))
    const leaps = entries.flatMap((item) =>
      checkpointedBy(item.envelope).flatMap((key) =>
        covers(this.through(key), item.envelope.base) ? [] : { ...markOf(item, key), key },
      ),
    )
    for (const leap of leaps) getOrCreate(relied, leap.key, () => []).push(leap)
    return this.#journal.raiseFloors(leaps, writes)
  }

  /** The tail's changes to the `refreshed` lists are offered again, since what they follow may just have come. */
  #admit(entries: readonly Entry[], added: readonly Envelope[], refreshed: readonly ObjectKey[]): Set<BucketId> {
    const changed = new Set<BucketId>()
    for (const item of entries) this.cache.admit(item.envelope, item, changed)
    for (const key of refreshed)
      for (const envelope of this.tail.touching(key)) this.cache.admit(envelope, undefined, changed)
    for (const envelope of added) this.cache.admit(envelope, undefined, changed)
    return changed
  }
}
