import { SetMap } from '../base/collections.ts'
import {
  type BucketId,
  bucketOf,
  type CoreId,
  isAdmissionKey,
  type ObjectKey,
  type Origin,
  type Principal,
} from '../base/ids.ts'
import { mayFollow } from '../causal/time.ts'
import { at, covers, type Dots, meet, raise, raiseAll, type Vector } from '../causal/vector.ts'
import { Admission } from '../policy/admission.ts'
import { changeIn } from '../policy/change.ts'
import { type Entry, type Envelope, keysOf, type Note, strip } from '../wire/envelope.ts'
import type { Refusal } from '../wire/tree-messages.ts'

/** What has been ordered since it was last taken. */
export interface Ordered {
  readonly entries: Entry[]
  /** How far each origin among them has come. */
  readonly dots: Map<Origin, number>
  /** The buckets whose admission list changed. */
  readonly buckets: Set<BucketId>
}

/** A core's rules for what enters its journal, and in which order. It does no I/O. */
export class Sequencer {
  readonly vector: Map<CoreId, number>
  /** It is never pruned, so a dot is known for a duplicate long after its entry has gone. */
  readonly dots: Map<Origin, number>
  time: number
  readonly #id: CoreId
  readonly #admissions = new Map<BucketId, Admission>()
  /** Per identity, the buckets in which it has ever been assigned a right. */
  readonly #assigned = new SetMap<Principal, BucketId>()
  #ordered: Ordered = { entries: [], dots: new Map(), buckets: new Set() }

  constructor(id: CoreId, vector: Vector, dots: Map<Origin, number>, time: number) {
    this.#id = id
    this.vector = new Map(vector)
    this.dots = dots
    this.time = time
  }

  admission(bucket: BucketId): Admission | undefined {
    return this.#admissions.get(bucket)
  }

  /** The lists that have ever named this identity. */
  admissionsOf(principal: Principal): Admission[] {
    return [...this.#assigned.get(principal)].flatMap((bucket) => this.admission(bucket) ?? [])
  }

  /** Stamps the envelopes that are new, and returns why it would not stamp others. */
  stamp(envelopes: readonly Envelope[], { horizon, atMs }: Note): Refusal[] {
    const refusals = new Map<Origin, Refusal>()
    for (const envelope of envelopes) {
      const { origin, first, last, author } = envelope
      if (last <= at(this.dots, origin) || refusals.has(origin)) continue
      const reason = this.#objectionTo(envelope)
      if (reason !== undefined) {
        refusals.set(origin, { type: 'refused', origin, first, reason })
        continue
      }
      // A checkpoint replaces history, so citing an old admission list is not enough to make one.
      const counts = (key: ObjectKey): boolean =>
        !envelope.isCheckpoint || isAdmissionKey(key) || this.admission(bucketOf(key))?.can(author, 'keep') === true
      const note = keysOf(envelope).some(isAdmissionKey)
        ? { horizon: new Map(meet(horizon, this.vector)), atMs }
        : undefined
      const position = at(this.vector, this.#id) + 1
      this.#order({ core: this.#id, position, envelope: strip(envelope, counts), note })
    }
    return [...refusals.values()]
  }

  /** Takes entries that were stamped elsewhere. Returns false at one that skips a stamp beyond `gate`. */
  follow(entries: readonly Entry[], gate: Vector): boolean {
    for (const entry of entries) {
      const held = at(this.vector, entry.core)
      if (entry.position > Math.max(held, at(gate, entry.core)) + 1) return false
      if (entry.position > held) this.#order(entry)
    }
    return true
  }

  /** No entry is left under this vector but those that have come. */
  skipTo(vector: Vector): void {
    raiseAll(this.vector, vector)
  }

  learn(dots: Dots): void {
    for (const [origin, seq] of dots) if (raise(this.dots, origin, seq)) this.#ordered.dots.set(origin, seq)
  }

  /** Leaves out what the author was never given the right to. The envelope keeps its place as a void, so it blocks nobody. */
  admit(entry: Entry): Envelope {
    const { envelope } = entry
    const changes = new Set<BucketId>()
    const writes = new Set<BucketId>()
    for (const section of envelope.sections) {
      const { bucket } = section
      const admission = this.#admissions.get(bucket) ?? new Admission(bucket)
      if (admission.add(envelope, section, entry)) {
        for (const one of [envelope.author, ...(changeIn(section)?.assignments.keys() ?? [])])
          this.#assigned.add(one, bucket)
        this.#admissions.set(bucket, admission)
        changes.add(bucket)
        this.#ordered.buckets.add(bucket)
      }
      if (admission.takesWrites(envelope, section)) writes.add(bucket)
    }
    return strip(envelope, (key) => (isAdmissionKey(key) ? changes : writes).has(bucketOf(key)))
  }

  take(): Ordered {
    const ordered = this.#ordered
    this.#ordered = { entries: [], dots: new Map(), buckets: new Set() }
    return ordered
  }

  #objectionTo({ origin, first, base, after, sections, time }: Envelope): string | undefined {
    if (first !== at(this.dots, origin) + 1) return 'an earlier transaction of its origin is missing'
    // A revocation that claimed to have seen dots of the future would spare whatever is later written under them.
    const dependencies = [after, ...sections.flatMap(({ policy, saw }) => (saw ? [policy, saw.dots] : [policy]))]
    if (!covers(this.vector, base) || !dependencies.every((dots) => covers(this.dots, dots))) {
      return 'a transaction that it depends on is missing'
    }
    return mayFollow(this.time, time) ? undefined : 'its time is impossible'
  }

  #order(entry: Entry): void {
    const { origin, last, time } = entry.envelope
    this.vector.set(entry.core, entry.position)
    raise(this.dots, origin, last)
    this.time = Math.max(this.time, time)
    this.#ordered.dots.set(origin, at(this.dots, origin))
    this.#ordered.entries.push({ ...entry, envelope: this.admit(entry) })
  }
}
