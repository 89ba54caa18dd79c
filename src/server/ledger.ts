import { Emitter } from '../base/async.ts'
import { takeBytes } from '../base/collections.ts'
import { MalformedError } from '../base/errors.ts'
import {
  type BucketId,
  bucketOf,
  type CoreId,
  idBytes,
  isAdmissionKey,
  type ObjectKey,
  type Origin,
  randomId,
} from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { mayFollow } from '../causal/time.ts'
import { at, covers, type Dots, raise, raiseAll, type Vector, zero } from '../causal/vector.ts'
import type { Environment } from '../platform/environment.ts'
import { Admission } from '../policy/admission.ts'
import type { Write } from '../store/disk.ts'
import { Journal, positions } from '../store/journal.ts'
import { ordinal, put, type Store, under } from '../store/store.ts'
import { struct, uint } from '../wire/codec.ts'
import { dotsOf, type Entry, type Envelope, envelopesOf, keysOf, sizeOf, strip } from '../wire/envelope.ts'
import { coreId, vector } from '../wire/fields.ts'
import type { Refusal } from '../wire/tree-messages.ts'

const stateKey = 'ledger/state'
const originPrefix = 'ledger/origin/'
const admissionPrefix = 'ledger/admission/'
const state = struct({ vector, time: uint })
const place = struct({ index: uint, bytes: uint })
const entriesPerScan = 1024

/** What one write made durable. */
export interface Recorded {
  readonly dots: Dots
  readonly buckets: ReadonlySet<BucketId>
}

export async function readDots(store: Store, prefix: string): Promise<Map<Origin, number>> {
  const stored = await store.scan(under(prefix), uint)
  return new Map(stored.map(([key, seq]) => [key.slice(prefix.length) as Origin, seq]))
}

export function writeDots(prefix: string, dots: Dots): Write[] {
  return [...dots].map(([origin, seq]) => put(prefix + origin, uint, seq))
}

/**
 * A core's journal: its own stamps and those of the other cores, in one causal order.
 *
 * Entries are ordered in memory and written in that order. Nothing outside learns of one before it is on the disk.
 */
export class Ledger {
  readonly id: CoreId
  readonly recorded = new Emitter<Recorded>()
  readonly #store: Store
  readonly #journal: Journal
  readonly #admissions = new Map<BucketId, Admission>()
  readonly #orderedDots: Map<Origin, number>
  readonly #orderedVector = new Map<CoreId, number>()
  readonly #durableDots: Map<Origin, number>
  #durableVector: Vector = zero
  #time = 0

  private constructor(id: CoreId, store: Store, journal: Journal, dots: Dots) {
    this.id = id
    this.#store = store
    this.#journal = journal
    this.#orderedDots = new Map(dots)
    this.#durableDots = new Map(dots)
  }

  /** An empty store gets a new ID, so a core that lost its disk never reissues a stamp. */
  static async open({ store, random }: Environment): Promise<Ledger> {
    const id = await store.getOrPut('ledger/id', coreId, () => randomId<CoreId>(random, idBytes.core))
    const ledger = new Ledger(id, store, await Journal.open(store), await readDots(store, originPrefix))
    const saved = await store.get(stateKey, state)
    ledger.#durableVector = saved?.vector ?? zero
    ledger.#time = saved?.time ?? 0
    raiseAll(ledger.#orderedVector, ledger.#durableVector)
    const changes = (await store.scan(under(admissionPrefix), uint)).map(([, index]) => index)
    while (changes.length > 0) {
      for (const { envelope } of await ledger.#journal.at(changes.splice(0, entriesPerScan)))
        ledger.#admit(envelope, new Set())
    }
    return ledger
  }

  /** The stamps on this core's disk. */
  get vector(): Vector {
    return this.#durableVector
  }

  /** The dots on this core's disk. */
  get dots(): Dots {
    return this.#durableDots
  }

  get time(): number {
    return this.#time
  }

  admission(bucket: BucketId): Admission | undefined {
    return this.#admissions.get(bucket)
  }

  /** Stamps those of the verified envelopes that are new, and resolves once they are durable. */
  async accept(envelopes: readonly Envelope[]): Promise<Refusal[]> {
    const refusals = new Map<Origin, Refusal>()
    const entries: Entry[] = []
    const buckets = new Set<BucketId>()
    for (const envelope of envelopes) {
      const { origin, first, last } = envelope
      if (last <= at(this.#orderedDots, origin) || refusals.has(origin)) continue
      const reason = this.#objectionTo(envelope)
      if (reason === undefined) {
        const position = at(this.#orderedVector, this.id) + 1
        entries.push(this.#order({ core: this.id, position, envelope }, buckets))
      } else refusals.set(origin, { type: 'refused', origin, first, reason })
    }
    await this.#record(entries, buckets)
    return [...refusals.values()]
  }

  /** Takes verified entries in another core's order. One whose dot is known still advances the vector. */
  async replicate(offered: readonly Entry[]): Promise<void> {
    const entries: Entry[] = []
    const buckets = new Set<BucketId>()
    let hasGap = false
    for (const entry of offered) {
      const expected = at(this.#orderedVector, entry.core) + 1
      hasGap ||= entry.position > expected
      if (entry.position === expected && !hasGap) entries.push(this.#order(entry, buckets))
    }
    await this.#record(entries, buckets)
    if (hasGap) throw new MalformedError('a core skipped a stamp')
  }

  isNew({ core, position }: Entry): boolean {
    return position > at(this.#orderedVector, core)
  }

  read(since: ReadonlyMap<ObjectKey, Vector>, through: Vector): Promise<Entry[]> {
    return this.#journal.read(since, () => through)
  }

  /** The first batch, in this core's order, of the entries that `through` covers and `since` does not. */
  async between(since: Vector, through: Vector): Promise<Entry[]> {
    const scans = [...through]
      .filter(([core, position]) => position > at(since, core))
      .map(([core, position]) => ({
        ...positions(`ledger/stamp/${core}/`, at(since, core), position),
        limit: entriesPerScan,
      }))
    const found = (await Promise.all(scans.map((range) => this.#store.scan(range, place)))).flat()
    // No scan was cut short before the first `entriesPerScan` of them all, so those have no hole.
    const first = found
      .map(([, value]) => value)
      .sort((a, b) => a.index - b.index)
      .slice(0, entriesPerScan)
    return this.#journal.at(takeBytes(first, ({ bytes }) => bytes, limits.batchBytes).map(({ index }) => index))
  }

  #objectionTo({ origin, first, base, after, sections, time }: Envelope): string | undefined {
    if (first !== at(this.#orderedDots, origin) + 1) return 'an earlier transaction of its origin is missing'
    const dependencies = [after, ...sections.map(({ policy }) => policy)]
    if (!covers(this.#orderedVector, base) || !dependencies.every((dots) => covers(this.#orderedDots, dots))) {
      return 'a transaction that it depends on is missing'
    }
    return mayFollow(this.#time, time) ? undefined : 'its time is impossible'
  }

  #order(entry: Entry, changed: Set<BucketId>): Entry {
    const { envelope } = entry
    this.#orderedVector.set(entry.core, entry.position)
    raise(this.#orderedDots, envelope.origin, envelope.last)
    this.#time = Math.max(this.#time, envelope.time)
    return { ...entry, envelope: this.#admit(envelope, changed) }
  }

  /** Leaves out what the author had no right to. The envelope keeps its place as a void, so it blocks nobody. */
  #admit(envelope: Envelope, changed: Set<BucketId>): Envelope {
    const changes = new Set<BucketId>()
    const writes = new Set<BucketId>()
    for (const section of envelope.sections) {
      const { bucket } = section
      const admission = this.#admissions.get(bucket) ?? new Admission(bucket)
      if (admission.add(envelope, section)) {
        this.#admissions.set(bucket, admission)
        changes.add(bucket)
        changed.add(bucket)
      }
      if (admission.allowsWrites(envelope, section)) writes.add(bucket)
    }
    return strip(envelope, (key) => (isAdmissionKey(key) ? changes : writes).has(bucketOf(key)))
  }

  async #record(entries: readonly Entry[], buckets: ReadonlySet<BucketId>): Promise<void> {
    if (entries.length === 0) return
    const dots = dotsOf(envelopesOf(entries))
    const reached = new Map(this.#orderedVector)
    for (const origin of dots.keys()) dots.set(origin, at(this.#orderedDots, origin))
    const writes = [...writeDots(originPrefix, dots), put(stateKey, state, { vector: reached, time: this.#time })]
    for (const entry of entries) {
      const index = this.#journal.append(entry, writes)
      writes.push(
        put(`ledger/stamp/${entry.core}/${ordinal(entry.position)}`, place, { index, bytes: sizeOf(entry.envelope) }),
      )
      if (keysOf(entry.envelope).some(isAdmissionKey)) writes.push(put(admissionPrefix + ordinal(index), uint, index))
    }
    await this.#store.write(writes)
    this.#durableVector = reached
    raiseAll(this.#durableDots, dots)
    this.recorded.emit({ dots, buckets })
  }
}
