import { getOrCreate, groupBy, takeBytes } from '../base/collections.ts'
import { type BucketId, isAdmissionKey, type ObjectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { at, covers, coversStamp, join, meet, type Stamp, type Vector, vectorOf, zero } from '../causal/vector.ts'
import { uint } from '../wire/codec.ts'
import {
  checkpointedBy,
  type Entry,
  keysOf,
  type CheckpointMark as Mark,
  checkpointMark as mark,
  markOf,
  sizeOf,
  strip,
} from '../wire/envelope.ts'
import { entry } from '../wire/envelope-codec.ts'
import { vector } from '../wire/fields.ts'
import type { Write } from './disk.ts'
import { keys, type Place, place } from './journal-records.ts'
import { RecentEntries } from './recent-entries.ts'
import { ordinal, positions, put, type Store, under } from './store.ts'

const parallelScans = 64

/** Whether a checkpoint may stand in for its object's past. One that may hold a masked write must not. */
export type Trust = (key: ObjectKey, checkpoint: Mark) => boolean

/** A query with its verdicts on checkpoints, which must not change between choosing one and sending it. */
type Reading = Query & { readonly trusts: Trust }

export interface Query {
  /** Per object, the vector up to which the reader has its journal. */
  readonly since: ReadonlyMap<ObjectKey, Vector>
  readonly through: (key: ObjectKey) => Vector
  /** The earliest vector at which the reader will use the objects. A checkpoint under it stands in for its past. */
  readonly version: Vector
  /** Leaves other objects' parts in, since nothing is sent on and taking them out means hashing them. */
  readonly isLocal?: boolean
  /** Floors to go by in place of the stored ones. */
  readonly floors?: ReadonlyMap<ObjectKey, Vector>
}

/** Takes a long read page by page. */
export interface Sink {
  /** Runs `load` once there is room for its page. */
  whenReady<T>(load: () => Promise<T>): Promise<T>
  /** Given each page but the last, and how many entries follow it. */
  take(entries: readonly Entry[], left: number): void
}

export interface Found {
  /** If there was a sink, these are the last page. */
  readonly entries: Entry[]
  /** The objects whose history no longer goes back to the version. Their entries are of no use. */
  readonly pruned: ReadonlySet<ObjectKey>
}

interface Wanted extends Place {
  readonly objects: Set<ObjectKey>
}

/** Stamped envelopes on disk, indexed by object. They are added in causal order, and come back in that order. */
export class Journal {
  /** The index of the last entry that was added. */
  length: number
  readonly #store: Store
  readonly #recent: RecentEntries
  readonly #trusts: Trust

  private constructor(store: Store, length: number, trusts: Trust) {
    this.#trusts = trusts
    this.#store = store
    this.#recent = new RecentEntries(store)
    this.length = length
  }

  static async open(store: Store, trusts: Trust): Promise<Journal> {
    return new Journal(store, (await store.get(keys.length, uint)) ?? 0, trusts)
  }

  /** Adds to `writes` what stores the entry, and returns where it is. */
  append(item: Entry, writes: Write[]): Place {
    const { core, position, envelope } = item
    const index = ++this.length
    const where = { index, bytes: sizeOf(envelope) }
    writes.push(put(keys.entry(index), entry, item), put(keys.length, uint, index))
    for (const key of keysOf(envelope)) writes.push(put(keys.stamps(key, core) + ordinal(position), place, where))
    const checkpointed = checkpointedBy(envelope)
    for (const key of checkpointed) {
      const record = put(keys.latest(key), mark, markOf(item, key))
      writes.push(record, { ...record, key: keys.checkpoints(key) + ordinal(index) })
    }
    if (checkpointed.length > 0) writes.push(put(keys.unpruned + ordinal(index), uint, index))
    return where
  }

  /** Leaves out those that have been pruned. */
  async at(indexes: readonly number[]): Promise<Entry[]> {
    return (await this.#store.getMany(indexes.map(keys.entry), entry)).filter((item) => item !== undefined)
  }

  /** Each object's entries that lie after its `since` and under `through`, less those that a checkpoint stands for. */
  async read(asked: Query, sink?: Sink): Promise<Found> {
    const verdicts = new Map<string, boolean>()
    const trusts: Trust = (key, checkpoint) =>
      getOrCreate(verdicts, key + checkpoint.core + checkpoint.position, () => this.#trusts(key, checkpoint))
    const query = { ...asked, trusts }
    const objects = [...query.since.keys()]
    const latest = await this.#store.getMany(objects.map(keys.latest), mark)
    const tooOld = await this.#tooOld(objects, query, latest)
    const wanted = new Map<number, Wanted>()
    const scans = objects.flatMap((key, place) =>
      tooOld.has(key) ? [] : () => this.#scan(key, latest[place], query, wanted),
    )
    while (scans.length > 0) await Promise.all(scans.splice(-parallelScans).map((scan) => scan()))
    const left = [...wanted.values()].sort((a, b) => a.index - b.index)
    while (sink && left.length > 0) {
      const page = left.splice(0, takeBytes(left, ({ bytes }) => bytes, limits.batchBytes).length)
      if (left.length === 0) return sink.whenReady(() => this.#finish(page, query))
      await sink.whenReady(async () => sink.take(await this.#load(page, query), left.length))
    }
    return this.#finish(left, query)
  }

  /** Per object of the bucket, the checkpoints that stand in for entries which are not here. */
  async reliedOn(bucket: BucketId): Promise<Map<ObjectKey, Mark[]>> {
    const rows = await this.#store.scan(under(keys.allCheckpoints + bucket), mark)
    const marks = [
      ...groupBy(rows, ([row]) => row.slice(keys.allCheckpoints.length, row.lastIndexOf('/')) as ObjectKey),
    ]
    const floors = await this.#store.getMany(
      marks.map(([key]) => keys.floor(key)),
      vector,
    )
    return new Map(
      marks.map(([key, own], place) => [
        key,
        own.flatMap(([, one]) => (coversStamp(floors[place] ?? zero, one) ? one : [])),
      ]),
    )
  }

  /** What records that these checkpoints stand in for entries that are not here, and the floors as they were. */
  async raiseFloors(
    checkpoints: readonly (Stamp & { readonly key: ObjectKey })[],
    writes: Write[],
  ): Promise<Map<ObjectKey, Vector>> {
    const objects = [...new Set(checkpoints.map(({ key }) => key))]
    const stored = await this.#store.getMany(objects.map(keys.floor), vector)
    const before = new Map(objects.map((key, place) => [key, stored[place] ?? zero]))
    const after = new Map(before)
    for (const checkpoint of checkpoints) {
      after.set(checkpoint.key, join(after.get(checkpoint.key) ?? zero, vectorOf(checkpoint)))
    }
    for (const [key, floor] of after) writes.push(put(keys.floor(key), vector, floor))
    return before
  }

  /** Floors are saved with the deletions, so looking at them last tells whether pruning overtook the read. */
  async #finish(page: readonly Wanted[], query: Reading): Promise<Found> {
    const entries = await this.#load(page, query)
    return { entries, pruned: await this.#tooOld([...query.since.keys()], query) }
  }

  /** An object that is known to have no checkpoint has no floor either. */
  async #tooOld(objects: ObjectKey[], query: Query, latest?: readonly unknown[]): Promise<Set<ObjectKey>> {
    const doubtful = latest ? objects.filter((_, place) => latest[place]) : objects
    const floors = await this.#store.getMany(doubtful.map(keys.floor), vector)
    const isWhole = (key: ObjectKey, floor: Vector = zero): boolean =>
      covers(
        join(meet(query.version, query.through(key)), query.since.get(key) ?? zero),
        query.floors?.get(key) ?? floor,
      )
    return new Set(doubtful.filter((key, place) => !isWhole(key, floors[place])))
  }

  async #scan(key: ObjectKey, latest: Mark | undefined, query: Reading, wanted: Map<number, Wanted>): Promise<void> {
    const through = query.through(key)
    const usable = meet(query.version, through)
    const isUsable = (checkpoint: Mark): boolean => coversStamp(usable, checkpoint) && query.trusts(key, checkpoint)
    const checkpoint =
      latest === undefined || isUsable(latest)
        ? latest
        : (await this.#store.scan(under(keys.checkpoints(key)), mark)).findLast(([, found]) => isUsable(found))?.[1]
    const from = join(query.since.get(key) ?? zero, checkpoint?.through ?? zero)
    const ranges = [...through]
      .filter(([core, position]) => position > at(from, core))
      .map(([core, position]) => positions(keys.stamps(key, core), at(from, core), position))
    for (const rows of await Promise.all(ranges.map((range) => this.#store.scan(range, place)))) {
      for (const [, where] of rows)
        getOrCreate(wanted, where.index, () => ({ ...where, objects: new Set() })).objects.add(key)
    }
  }

  async #load(page: readonly Wanted[], { isLocal, trusts }: Reading): Promise<Entry[]> {
    const items = await this.#recent.at(page)
    return page.flatMap(({ objects }, place) => {
      const item = items[place]
      if (item === undefined || (isLocal && !item.envelope.isCheckpoint)) return item ?? []
      // Whoever is sent a checkpoint takes it that something rests on it.
      const isWanted = (key: ObjectKey): boolean =>
        objects.has(key) && (!item.envelope.isCheckpoint || isAdmissionKey(key) || trusts(key, markOf(item, key)))
      const envelope = strip(item.envelope, isWanted)
      return keysOf(envelope).length > 0 ? { ...item, envelope } : []
    })
  }
}
