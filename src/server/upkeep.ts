import { ignore, Pump } from '../base/async.ts'
import { type Cancel, every } from '../base/clock.ts'
import { getOrCreate, groupBy } from '../base/collections.ts'
import { type BucketId, bucketOf, isAdmissionKey, type ObjectKey } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { countBeyond, covers, coversStamp, join, meet, type Stamp, type Vector, zero } from '../causal/vector.ts'
import type { Environment } from '../platform/environment.ts'
import type { Write } from '../store/disk.ts'
import { ordinal, positions, put, under } from '../store/store.ts'
import { type Decoded, struct, uint } from '../wire/codec.ts'
import { type Entry, keysOf, weightOf } from '../wire/envelope.ts'
import { vector } from '../wire/fields.ts'
import type { Horizon } from './horizon.ts'
import type { Ledger } from './ledger.ts'
import type { Stabiliser } from './stabiliser.ts'

const agedKey = 'upkeep/aged'
const samplePrefix = 'upkeep/sample/'
const weightPrefix = 'upkeep/weight/'
const duePrefix = 'upkeep/due/'
/** The weight of an object's last checkpoint, and of its entries since. */
const weight = struct({ checkpoint: uint, since: uint })
const reminder = struct({ tries: uint, askedMs: uint })
const samplesPerPeriod = 32

/** What keeps a core's journal from being shorter, as of a few seconds ago. */
export interface PruningStatus {
  /** How many objects have grown enough for a checkpoint, which takes a keeper that is online. */
  readonly awaitedCheckpoints: number
  /** How many stable entries are younger than the retention period. */
  readonly retainedEntries: number
  /** The addresses of the peers that have not agreed to let go of what is older. */
  readonly awaitedPeers: readonly string[]
}

/** @internal */
interface UpkeepParts {
  readonly environment: Environment
  readonly ledger: Ledger
  readonly stabiliser: Stabiliser
  readonly retentionMs: number
  readonly horizon: Horizon
  /** Passes the objects to one of the clients that may keep them, and says whether there was one. */
  askKeeper(bucket: BucketId, keys: readonly ObjectKey[], turn: number): boolean
}

/**
 * @internal Keeps a core's journal short. It cannot read, so it asks keepers for checkpoints of the objects that have grown.
 * What a checkpoint stands for is pruned once that has been stable for the retention period, and is final.
 */
export class Upkeep {
  readonly #parts: UpkeepParts
  // The store reports its own failure.
  readonly #rounds = new Pump(() => this.#round(), ignore)
  readonly #stopListening: readonly Cancel[]
  /** What has become stable since the last round. A crash loses it, which only delays a checkpoint. */
  #grown = new Map<ObjectKey, { checkpoint: number | undefined; since: number }>()
  #sample = { atMs: Number.NEGATIVE_INFINITY, stable: zero as Vector }
  #dueCursor = duePrefix
  /** How many objects were due when all were last gone through, and how many have been met since. */
  #due = { last: 0, met: 0 }
  #aged: Vector = zero
  #isClosed = false

  constructor(parts: UpkeepParts) {
    const periodMs = Math.min(timing.maxUpkeepMs, Math.max(timing.minUpkeepMs, parts.retentionMs / 4))
    this.#parts = parts
    this.#stopListening = [
      parts.stabiliser.advanced.on(({ entries, isOwn }) => isOwn && this.#weigh(entries)),
      every(parts.environment.clock, periodMs, () => void this.#rounds.request()),
    ]
  }

  get status(): PruningStatus {
    const { stabiliser, horizon } = this.#parts
    return {
      awaitedCheckpoints: this.#due.last,
      retainedEntries: countBeyond(stabiliser.vector, this.#aged),
      awaitedPeers: horizon.awaitedFor(this.#aged).map(({ status }) => status.address),
    }
  }

  close(): void {
    this.#isClosed = true
    for (const stop of this.#stopListening) stop()
  }

  #weigh(entries: readonly Entry[]): void {
    for (const { envelope } of entries) {
      for (const key of keysOf(envelope)) {
        if (isAdmissionKey(key)) continue
        const bytes = weightOf(envelope, key)
        if (envelope.isCheckpoint) this.#grown.set(key, { checkpoint: bytes, since: 0 })
        else getOrCreate(this.#grown, key, () => ({ checkpoint: undefined, since: 0 })).since += bytes
      }
    }
    if (this.#grown.size >= limits.maxDueObjects) this.#rounds.request()
  }

  async #round(): Promise<void> {
    const { environment, ledger, horizon } = this.#parts
    const { store, clock } = environment
    const nowMs = Math.max(0, Math.round(clock.now()))
    const aged = await store.exclusive(async () => {
      await store.write(await this.#markDue())
      await store.write(await this.#remind(nowMs))
      return this.#age(nowMs)
    })
    await horizon.raise(aged)
    this.#aged = aged
    const ripe = meet(aged, horizon.final)
    const isRipe = (stamp: Stamp): boolean => coversStamp(ripe, stamp)
    // Keepers must be asked in time too, so a long backlog is left to later rounds.
    const untilMs = clock.elapsed() + timing.minRemindMs
    while (!this.#isClosed) {
      const doubted = await ledger.prune(isRipe)
      if (doubted === undefined) return
      await store.write(doubted.map((key) => put(duePrefix + key, reminder, { tries: 0, askedMs: 0 })))
      if (clock.elapsed() > untilMs) return void this.#rounds.request()
    }
  }

  async #markDue(): Promise<Write[]> {
    const grown = [...this.#grown]
    this.#grown = new Map()
    const stored = await this.#parts.environment.store.getMany(
      grown.map(([key]) => weightPrefix + key),
      weight,
    )
    const isDue = ({ checkpoint, since }: Decoded<typeof weight>): boolean =>
      since >= Math.max(limits.checkpointBytes, checkpoint)
    return grown.flatMap(([key, { checkpoint, since }], place) => {
      const before =
        checkpoint === undefined ? (stored[place] ?? { checkpoint: 0, since: 0 }) : { checkpoint, since: 0 }
      const after = { ...before, since: before.since + since }
      const writes = [put(weightPrefix + key, weight, after)]
      if (isDue(after) && !isDue(before)) writes.push(put(duePrefix + key, reminder, { tries: 0, askedMs: 0 }))
      else if (checkpoint !== undefined) writes.push({ key: duePrefix + key })
      return writes
    })
  }

  async #remind(nowMs: number): Promise<Write[]> {
    const { environment, askKeeper } = this.#parts
    const range = { ...under(duePrefix), after: this.#dueCursor, limit: limits.maxDueObjects }
    const page = await environment.store.scan(range, reminder)
    this.#dueCursor = page.length === range.limit ? (page.at(-1)?.[0] as string) : duePrefix
    const met = this.#due.met + page.length
    this.#due = this.#dueCursor === duePrefix ? { last: met, met: 0 } : { ...this.#due, met }
    const pauseMs = (tries: number): number => Math.min(timing.maxRemindMs, timing.minRemindMs * 2 ** (tries - 1))
    const ripe = page
      .filter(([, { tries, askedMs }]) => tries === 0 || Math.abs(nowMs - askedMs) >= pauseMs(tries))
      .map(([record, { tries }]) => ({ key: record.slice(duePrefix.length) as ObjectKey, tries }))
    return [...groupBy(ripe, ({ key }) => bucketOf(key))].flatMap(([bucket, due]) => {
      if (
        !askKeeper(
          bucket,
          due.map(({ key }) => key),
          due[0]?.tries ?? 0,
        )
      )
        return []
      return due.map(({ key, tries }) => put(duePrefix + key, reminder, { tries: tries + 1, askedMs: nowMs }))
    })
  }

  /** The stable vector as it was one retention period ago. */
  async #age(nowMs: number): Promise<Vector> {
    const { environment, stabiliser, retentionMs } = this.#parts
    const { store } = environment
    const stable = stabiliser.vector
    if (!covers(this.#sample.stable, stable) && Math.abs(nowMs - this.#sample.atMs) >= retentionMs / samplesPerPeriod) {
      this.#sample = { atMs: nowMs, stable }
      await store.write([put(samplePrefix + ordinal(nowMs), vector, stable)])
    }
    const ripe = await store.scan(positions(samplePrefix, 0, Math.max(0, nowMs - retentionMs)), vector)
    const aged = ripe.reduce((all, [, sample]) => join(all, sample), (await store.get(agedKey, vector)) ?? zero)
    if (ripe.length > 0) await store.write([put(agedKey, vector, aged), ...ripe.map(([key]) => ({ key }))])
    return aged
  }
}
