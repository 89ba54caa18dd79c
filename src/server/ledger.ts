import { type Deferred, deferred, Emitter, ignore, Pump, Serial } from '../base/async.ts'
import type { Clock } from '../base/clock.ts'
import { takeBytes } from '../base/collections.ts'
import { MalformedError, UnavailableError } from '../base/errors.ts'
import {
  type BucketId,
  bucketOf,
  type CoreId,
  idBytes,
  isAdmissionKey,
  type ObjectKey,
  type Origin,
  type Principal,
  randomId,
} from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import {
  at,
  covers,
  coversStamp,
  type Dots,
  join,
  meet,
  raise,
  raiseAll,
  type Stamp,
  type Vector,
  zero,
} from '../causal/vector.ts'
import type { Environment } from '../platform/environment.ts'
import type { Admission } from '../policy/admission.ts'
import type { Write } from '../store/disk.ts'
import { Journal, type Trust } from '../store/journal.ts'
import { place } from '../store/journal-records.ts'
import { Removal } from '../store/pruning.ts'
import { ordinal, positions, put, type Store, under } from '../store/store.ts'
import { struct, uint } from '../wire/codec.ts'
import { checkpointedBy, type Entry, type Envelope, keysOf } from '../wire/envelope.ts'
import { coreId, vector } from '../wire/fields.ts'
import type { Refusal } from '../wire/tree-messages.ts'
import { LatestEntries } from './latest-entries.ts'
import { type Ordered, Sequencer } from './sequencer.ts'
import { readDots, writeDots } from './stored-dots.ts'

export const idKey = 'ledger/id'
const stateKey = 'ledger/state'
const floorKey = 'ledger/floor'
const horizonKey = 'ledger/horizon'
const originPrefix = 'ledger/origin/'
const admissionPrefix = 'ledger/admission/'
const state = struct({ vector, time: uint, length: uint })
const entriesPerScan = 1024

const stampPrefix = (core: CoreId): string => `ledger/stamp/${core}/`

/** What one write made durable. */
interface Recorded {
  readonly dots: Dots
  readonly buckets: ReadonlySet<BucketId>
}

/** A stretch of another core's journal. */
interface Offer {
  readonly entries: readonly Entry[]
  /** It has all that is left up to here. */
  readonly reached: Vector
  /** Up to here it may have gaps. */
  readonly gate: Vector
}

interface Job {
  /** Gives the entries their places in memory. It may add to `writes`. */
  order(writes: Write[]): Promise<void> | void
  readonly done: Deferred<void>
}

/**
 * A core's journal: its own stamps and those of the other cores, in one causal order.
 *
 * Entries are ordered in memory and written in that order, a batch at a time. Nothing outside learns of one before it
 * is on the disk. Where processes share the store, a batch holds its lock and first takes in what the others wrote, so
 * no stamp is given twice, and none is visible before a lower one.
 */
export class Ledger {
  readonly id: CoreId
  readonly journal: Journal
  readonly recorded = new Emitter<Recorded>()
  readonly #store: Store
  readonly #clock: Clock
  readonly #sequencer: Sequencer
  readonly #dots: Map<Origin, number>
  readonly #steps = new Serial()
  readonly #latest: LatestEntries
  #jobs: Job[] = []
  #vector: Vector
  #floor: Vector = zero

  private constructor(id: CoreId, { store, clock }: Environment, journal: Journal, sequencer: Sequencer) {
    this.#clock = clock
    this.id = id
    this.journal = journal
    this.#store = store
    this.#sequencer = sequencer
    this.#dots = new Map(sequencer.dots)
    this.#vector = new Map(sequencer.vector)
    this.#latest = new LatestEntries(sequencer.vector)
  }

  /** An empty store gets a new ID, so a core that lost its disk never reissues a stamp. */
  static async open(environment: Environment): Promise<Ledger> {
    const { store, random } = environment
    const id = await store.getOrPut(idKey, coreId, () => randomId<CoreId>(random, idBytes.core))
    const { ledger, changes } = await store.exclusive(async () => {
      const saved = await store.get(stateKey, state)
      const sequencer = new Sequencer(id, saved?.vector ?? zero, await readDots(store, originPrefix), saved?.time ?? 0)
      const journal = await Journal.open(
        store,
        (key, mark) => sequencer.admission(bucketOf(key))?.standing.trusts(mark) === true,
      )
      const ledger = new Ledger(id, environment, journal, sequencer)
      ledger.#floor = await ledger.floor()
      return { ledger, changes: (await store.scan(under(admissionPrefix), uint)).map(([, index]) => index) }
    })
    while (changes.length > 0) {
      for (const entry of await ledger.journal.at(changes.splice(0, entriesPerScan))) ledger.#sequencer.admit(entry)
    }
    ledger.#sequencer.take()
    // The store reports its own failure.
    const refreshes = new Pump(() => ledger.refresh(), ignore)
    store.changed?.on(() => refreshes.request())
    await ledger.refresh()
    return ledger
  }

  /** Whose ledger a store holds, and how much of it. */
  static async peek(store: Store): Promise<{ readonly id: CoreId | undefined; readonly vector: Vector }> {
    return { id: await store.get(idKey, coreId), vector: (await store.get(stateKey, state))?.vector ?? zero }
  }

  /** The stamps on this core's disk. */
  get vector(): Vector {
    return this.#vector
  }

  /** The dots on this core's disk. */
  get dots(): Dots {
    return this.#dots
  }

  /** Up to here the journal may have gaps, as far as this process knows. */
  get pruned(): Vector {
    return this.#floor
  }

  get time(): number {
    return this.#sequencer.time
  }

  admission(bucket: BucketId): Admission | undefined {
    return this.#sequencer.admission(bucket)
  }

  admissionsOf(principal: Principal): Admission[] {
    return this.#sequencer.admissionsOf(principal)
  }

  isNew({ core, position }: Entry): boolean {
    return position > at(this.#sequencer.vector, core)
  }

  /** The vector up to which the journal may have gaps. Ask after a read, to learn whether that had any. */
  async floor(): Promise<Vector> {
    return (await this.#store.get(floorKey, vector)) ?? zero
  }

  /** Stamps those of the verified envelopes that are new, and resolves once they are durable. */
  async accept(envelopes: readonly Envelope[]): Promise<Refusal[]> {
    let refusals: Refusal[] = []
    await this.#submit(async () => {
      if (!covers(this.#sequencer.vector, this.#floor)) throw new UnavailableError('this core is still catching up')
      const isChange = envelopes.some((envelope) => keysOf(envelope).some(isAdmissionKey))
      const horizon = join(this.#floor, (isChange && (await this.#store.get(horizonKey, vector))) || zero)
      refusals = this.#sequencer.stamp(envelopes, { horizon, atMs: Math.max(0, Math.round(this.#clock.now())) })
    })
    return refusals
  }

  /** Takes verified entries in another core's order. One whose dot is known still advances the vector. */
  replicate({ entries, reached, gate }: Offer): Promise<void> {
    return this.#submit(async (writes) => {
      const leaps = entries
        .filter((entry) => this.isNew(entry) && coversStamp(this.#floor, entry))
        .flatMap(({ core, position, envelope }) => checkpointedBy(envelope).map((key) => ({ key, core, position })))
      await this.journal.raiseFloors(leaps, writes)
      if (!this.#sequencer.follow(entries, gate)) throw new MalformedError('a core skipped a stamp')
      this.#sequencer.skipTo(meet(reached, gate))
    })
  }

  /** Prepares for a journal with gaps up to `gate`. The dots stand for the entries that will never come. */
  expectGaps(gate: Vector, dots: Dots): Promise<void> {
    return this.#submit((writes) => {
      this.#floor = join(this.#floor, gate)
      this.#sequencer.learn(dots)
      writes.push(put(floorKey, vector, this.#floor))
    })
  }

  /** Once it resolves, each change that is not in `vector` yet gets at least this horizon from this core. */
  pledge(horizon: Vector): Promise<void> {
    return this.#exclusive(async () => {
      const pledged = (await this.#store.get(horizonKey, vector)) ?? zero
      if (!covers(pledged, horizon)) await this.#store.write([put(horizonKey, vector, join(pledged, horizon))])
    })
  }

  /** Takes one step of pruning, if there is one. Resolves to the objects whose checkpoint it could not rely on. */
  prune(isRipe: (stamp: Stamp) => boolean): Promise<readonly ObjectKey[] | undefined> {
    return this.#exclusive(async () => {
      const removal = new Removal(this.#store, this.journal)
      const isFinal: Trust = (key, mark) => this.admission(bucketOf(key))?.standing.vouchesFor(mark) === true
      if (!(await removal.prune(isRipe, isFinal))) return undefined
      this.#floor = join(this.#floor, removal.through)
      const stamps = removal.dropped.map(({ core, position }) => ({ key: stampPrefix(core) + ordinal(position) }))
      await this.#store.write([...removal.writes, ...stamps, put(floorKey, vector, this.#floor)])
      return removal.doubted
    })
  }

  /** Takes in what other processes have written. */
  refresh(): Promise<void> {
    return this.#steps.run(() => this.#refresh())
  }

  /** The first batch, in this core's order, of the entries that `through` covers and `since` does not. */
  async between(since: Vector, through: Vector): Promise<Pick<Offer, 'entries' | 'reached'>> {
    // Where processes share the store, this one may not have taken in all that it is asked for.
    const latest = covers(this.#vector, through) && covers(since, this.#floor) && this.#latest.between(since, through)
    if (latest) return { entries: latest, reached: join(since, through) }
    const scans = [...through]
      .filter(([core, position]) => position > at(since, core))
      .map(([core, position]) => ({
        ...positions(stampPrefix(core), at(since, core), position),
        limit: entriesPerScan,
      }))
    const found = (await Promise.all(scans.map((range) => this.#store.scan(range, place)))).flat()
    // No scan was cut short before the first `entriesPerScan` of them all, so those have no hole.
    const first = found
      .map(([, value]) => value)
      .sort((a, b) => a.index - b.index)
      .slice(0, entriesPerScan)
    const taken = takeBytes(first, ({ bytes }) => bytes, limits.batchBytes)
    const entries = await this.journal.at(taken.map(({ index }) => index))
    if (taken.length === found.length && found.length < entriesPerScan)
      return { entries, reached: join(since, through) }
    const reached = new Map(since)
    for (const { core, position } of entries) raise(reached, core, position)
    return { entries, reached }
  }

  /** Jobs that come during a write share the next one. */
  #submit(order: Job['order']): Promise<void> {
    const done = deferred()
    if (this.#jobs.push({ order, done }) === 1) {
      let jobs: Job[] | undefined
      this.#exclusive(() => {
        jobs = this.#jobs.splice(0)
        return this.#commit(jobs)
      }).catch((error: unknown) => {
        for (const job of jobs ?? this.#jobs.splice(0)) job.done.reject(error)
      })
    }
    return done.promise
  }

  #exclusive<T>(task: () => Promise<T>): Promise<T> {
    return this.#steps.run(() => this.#store.exclusive(() => this.#refresh().then(task)))
  }

  async #commit(jobs: readonly Job[]): Promise<void> {
    const sequencer = this.#sequencer
    const writes: Write[] = []
    for (const { order, done } of jobs) {
      // One that fails has ordered nothing, or only what is valid.
      await (async () => order(writes))().catch(done.reject)
    }
    const { entries, dots, buckets } = sequencer.take()
    for (const entry of entries) {
      const where = this.journal.append(entry, writes)
      writes.push(put(stampPrefix(entry.core) + ordinal(entry.position), place, where))
      if (keysOf(entry.envelope).some(isAdmissionKey))
        writes.push(put(admissionPrefix + ordinal(where.index), uint, where.index))
    }
    if (writes.length > 0 || !covers(this.#vector, sequencer.vector)) {
      const reached = { vector: sequencer.vector, time: sequencer.time, length: this.journal.length }
      await this.#store.write([...writes, ...writeDots(originPrefix, dots), put(stateKey, state, reached)])
      this.#announce({ entries, dots, buckets })
    }
    for (const { done } of jobs) done.resolve()
  }

  async #refresh(): Promise<void> {
    if (this.#store.changed === undefined) return
    const { journal } = this
    const [saved, floorBefore] = await Promise.all([this.#store.get(stateKey, state), this.floor()])
    const length = saved?.length ?? 0
    let floor = floorBefore
    do {
      const count = Math.min(length - journal.length, entriesPerScan)
      const entries = await journal.at(Array.from({ length: count }, (_, offset) => journal.length + 1 + offset))
      if (count > 0) floor = await this.floor()
      if (!covers(join(this.#floor, this.#vector), floor))
        throw this.#store.abandon('it was pruned past what this process had read')
      this.#floor = floor
      this.#sequencer.follow(entries, floor)
      journal.length += count
      if (journal.length === length) this.#sequencer.skipTo(saved?.vector ?? zero)
      if (!covers(this.#vector, this.#sequencer.vector)) this.#announce(this.#sequencer.take())
    } while (journal.length < length)
  }

  #announce({ entries, dots, buckets }: Ordered): void {
    this.#latest.add(entries)
    this.#vector = new Map(this.#sequencer.vector)
    raiseAll(this.#dots, dots)
    this.recorded.emit({ dots, buckets })
  }
}
