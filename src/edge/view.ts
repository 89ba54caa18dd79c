import { Emitter } from '../base/async.ts'
import {
  admissionKey,
  type BucketId,
  bucketOf,
  isDataObject,
  isTraceKey,
  type ObjectKey,
  objectOf,
  type Principal,
  traceKey,
} from '../base/ids.ts'
import { at, covers, coversStamp, type Stamp, type Version, zero } from '../causal/vector.ts'
import type { Context } from '../crdt/data-type.ts'
import type { Admission } from '../policy/admission.ts'
import type { Judge } from '../policy/judge.ts'
import type { Taints } from '../policy/taints.ts'
import type { Found } from '../store/journal.ts'
import type { Mirror } from '../tree/mirror.ts'
import type { Revised } from '../tree/revision.ts'
import { checkpointedBy, type Entry, type Envelope, keysOf, sectionOf } from '../wire/envelope.ts'
import { Judges } from './judges.ts'
import type { Keyring } from './keyring.ts'
import type { Reference } from './objects/references.ts'
import { type Observer, Replica } from './objects/replica.ts'
import { OpenObjects } from './open-objects.ts'
import { Opener, type Target } from './opener.ts'
import type { Outbox } from './outbox.ts'
import type { Unsealed } from './sealer.ts'
import { remember, type Snapshot } from './snapshot.ts'
import { traceOf } from './trace.ts'

const unstamped = (): boolean => false

/**
 * The plaintext of a node's mirror and outbox. An object is opened on first use and then kept up to date.
 * If it cannot be, or its writes must be judged again, it is closed, so whatever is open shows exactly what is visible.
 */
export class View {
  readonly objects = new OpenObjects()
  /** Fires just before each operation that this node commits is applied to an open object. */
  readonly applying = new Emitter<{ key: ObjectKey; state: unknown; op: unknown; context: Context }>()
  readonly #mirror: Mirror
  readonly #keyring: Keyring
  readonly #judges: Judges
  readonly #outbox: Outbox
  readonly #self: Principal
  /** Per bucket, what its open objects were last judged by. */
  readonly #judged = new Map<BucketId, Judge>()
  #hasTraces = false

  constructor(mirror: Mirror, keyring: Keyring, outbox: Outbox, self: Principal) {
    this.#mirror = mirror
    this.#keyring = keyring
    this.#judges = new Judges(keyring)
    this.#outbox = outbox
    this.#self = self
    mirror.revised.on((revised) => this.#follow(revised))
    mirror.evicted.on((keys) => {
      for (const key of keys) {
        this.#close(key)
        for (const { floors } of this.objects.snapshots) floors.delete(key)
      }
    })
  }

  /** The object as it is now, or as it was at `snapshot`, if that is in memory. */
  peek({ key, slot }: Reference<unknown>, snapshot?: Snapshot): Replica | undefined {
    if (snapshot?.step !== -1) this.#mirror.cache.usage.touch(key)
    return this.objects.get(slot, snapshot)
  }

  /** Whether the mirror has all that the object needs, and this identity may read it. */
  canOpen(key: ObjectKey): boolean {
    const { cache } = this.#mirror
    const bucket = bucketOf(key)
    const admission = cache.admission(bucket)
    const needs = [key, admissionKey(bucket), ...(admission?.founding?.isStrict ? [traceKey(bucket)] : [])]
    return needs.every((needed) => cache.current.has(needed)) && admission?.can(this.#self, 'read') === true
  }

  /** The admission list must be cached. In a strict bucket it knows the taints only while the trace is open. */
  judgeOf(bucket: BucketId): Judge {
    const judge = this.#judges.of(this.#mirror.cache.admission(bucket) as Admission)
    if (this.#hasTraces)
      judge.taints = (this.objects.get(traceKey(bucket))?.state as Taints | undefined) ?? judge.taints
    return judge
  }

  /**
   * Builds what `peek` lacks from the disk. It does nothing if a key is missing, the object cannot be opened, or its
   * journal here does not go back to the snapshot.
   */
  open(reference: Reference<unknown>, snapshot?: Snapshot): Promise<void> {
    return this.#mirror.hold(() => this.#open(reference, snapshot))
  }

  /** Builds an object for one snapshot alone, from a journal that was fetched for it. */
  lend(reference: Reference<unknown>, entries: readonly Entry[], snapshot: Snapshot): Promise<void> {
    return this.#mirror.hold(async () => {
      const replica = (await this.#canJudge(reference.key)) && this.#build(reference, entries, snapshot)
      if (replica) snapshot.kept.set(reference.slot, replica)
    })
  }

  /** As much of an object as is here, though it may be behind. Undefined if nothing is known of it. */
  partial(reference: Reference<unknown>): Promise<Replica | undefined> {
    const { key } = reference
    const mirror = this.#mirror
    return mirror.hold(async () => {
      const isUnknown = covers(zero, mirror.through(key)) && mirror.tail.touching(key).size === 0
      if (isUnknown || !mirror.cache.admission(bucketOf(key))?.can(this.#self, 'read')) return undefined
      await this.#canJudge(key)
      return this.#build(reference, (await this.#journalOf(key)).entries, undefined)
    })
  }

  /** An empty object after this one transaction. Undefined if its key, or its author's right, is not known here. */
  alone({ key, type }: Reference<unknown>, envelope: Envelope, seq: number): Replica | undefined {
    const { cache } = this.#mirror
    const bucket = bucketOf(key)
    const [section, replica] = [sectionOf(envelope, bucket), new Replica(type)]
    if (section === undefined) return replica
    if (!cache.current.has(admissionKey(bucket)) && !cache.admission(bucket)?.takesWrites(envelope, section))
      return undefined
    replica.apply({ ...envelope, seq: seq - 1 }, [], true)
    const target = { key, replica, writable: () => replica }
    return new Opener(this.judgeOf(bucket)).apply(target, envelope, [], new Map([[envelope.origin, seq]]))
      ? replica
      : undefined
  }

  /** Of now, or of an earlier `version` that the node has seen. It must be released. */
  snapshot(version?: Version): Snapshot {
    const { lane } = this.#outbox
    const { base, tail } = this.#mirror
    return this.objects.snapshot(
      version ?? { base, dots: new Map(tail.dots).set(lane.origin, lane.committed) },
      base,
      !version,
    )
  }

  /** Whether every open snapshot includes this stamp. */
  isPast(stamp: Stamp): boolean {
    return [...this.objects.snapshots].every(({ base }) => coversStamp(base, stamp))
  }

  release(snapshot: Snapshot): void {
    this.objects.snapshots.delete(snapshot)
  }

  /** Shows a transaction that this node has just committed. */
  show({ seq, time, writes }: Unsealed): void {
    const by = { author: this.#self, origin: this.#outbox.lane.origin, seq, time }
    this.objects.step++
    for (const { key, ops } of writes) {
      const observe: Observer = (state, op, context) => this.applying.emit({ key, state, op, context })
      for (const open of this.objects.of(key)) {
        const isPlain = open.replica === this.objects.get(key)
        open.writable().apply(by, ops, false, isPlain ? observe : undefined)
      }
    }
  }

  async #open(reference: Reference<unknown>, snapshot?: Snapshot): Promise<void> {
    const { key, slot } = reference
    if (this.peek(reference, snapshot) || !this.canOpen(key) || !(await this.#canJudge(key))) return
    const { entries, pruned } = await this.#journalOf(key, snapshot)
    const past = snapshot?.step === this.objects.step ? undefined : snapshot
    const replica = pruned.has(key) ? undefined : this.#build(reference, entries, past)
    if (replica && past) past.kept.set(slot, replica)
    else if (replica) this.objects.add(reference, replica)
  }

  /** Gets ready what judging the object's writes takes, and says whether it could. */
  async #canJudge(key: ObjectKey): Promise<boolean> {
    const admission = this.#mirror.cache.admission(bucketOf(key)) as Admission
    await this.#keyring.learnAll(admission)
    this.#hasTraces ||= admission.founding?.isStrict === true
    if (!admission.founding?.isStrict || isTraceKey(key)) return true
    await this.#open(traceOf(admission.bucket))
    return this.objects.of(traceKey(admission.bucket)).size > 0
  }

  #journalOf(key: ObjectKey, snapshot?: Snapshot): Promise<Found> {
    const version = snapshot?.base ?? this.#mirror.base
    return this.#mirror.read({ since: new Map([[key, zero]]), version, floors: snapshot?.floors, isLocal: true })
  }

  /** The object from its journal, the tail and the outbox, as of `past` or now. Undefined if a key is missing. */
  #build(reference: Reference<unknown>, entries: readonly Entry[], past: Snapshot | undefined): Replica | undefined {
    const { key } = reference
    const bucket = bucketOf(key)
    const { tail } = this.#mirror
    this.#judged.set(bucket, this.judgeOf(bucket))
    const judge = past?.judges.get(bucket) ?? this.judgeOf(bucket)
    const replica = new Opener(judge).build(
      reference,
      entries,
      [...(past?.left.get(key) ?? []), ...tail.touching(key)],
      past,
    )
    const [author, { origin }] = [this.#self, this.#outbox.lane]
    for (const { seq, time, saw, writes, warrants } of this.#outbox.pending) {
      const [ops, warrant] = [writes.find((write) => write.key === key)?.ops, warrants.get(bucket)]
      if (!ops || !warrant || (past && seq > at(past.dots, origin))) continue
      const objects = () => writes.flatMap((write) => (bucketOf(write.key) === bucket ? objectOf(write.key) : []))
      const verdict = judge.on({
        ...warrant,
        author,
        origin,
        seq,
        objects,
        saw,
        isUnder: unstamped,
      })
      replica?.apply({ author, origin, seq, time }, ops, verdict.is !== 'counted')
    }
    return replica
  }

  #follow(revised: Revised): void {
    const { flipped, buckets } = revised
    this.objects.step++
    for (const snapshot of this.objects.snapshots) remember(snapshot, revised)
    for (const bucket of buckets) this.#rejudge(bucket)
    const whole = [...buckets, ...flipped.filter((key) => !isDataObject(objectOf(key))).map(bucketOf)]
    for (const key of [...flipped, ...whole.flatMap((bucket) => this.objects.in(bucket))]) {
      if (!this.canOpen(key)) this.#close(key)
    }
    // A write is judged by the taints that come with it.
    if (this.#hasTraces) this.#take(revised, isTraceKey)
    this.#take(revised, (key) => !isTraceKey(key))
    for (const envelope of revised.envelopes) if (envelope.origin === this.#outbox.lane.origin) this.#checkOwn(envelope)
  }

  /** Open transactions go on with the verdicts that they began with, or one could see half of a masked transaction. */
  #rejudge(bucket: BucketId): void {
    const before = this.#judged.get(bucket)
    if (before === undefined) return
    if (before.hasGuessed || before.disputes !== before.admission.disputes) {
      const isWhole = !before.admission.founding?.isStrict || before.taints !== undefined
      for (const { judges } of isWhole ? this.objects.snapshots : [])
        if (!judges.has(bucket)) judges.set(bucket, before)
      for (const key of this.objects.in(bucket)) this.objects.close(key)
    }
    this.#judged.set(bucket, this.judgeOf(bucket))
  }

  #take({ entries, envelopes, skipped }: Revised, isWanted: (key: ObjectKey) => boolean): void {
    const each = (keys: readonly ObjectKey[], take: (opener: Opener, target: Target) => boolean): void => {
      for (const key of keys) {
        for (const open of isWanted(key) ? this.objects.of(key) : []) {
          if (!take(new Opener(this.judgeOf(bucketOf(key))), open)) this.#close(key)
        }
      }
    }
    // Checkpoints go first, since the entries may have gaps that only they fill.
    for (const entry of skipped.size > 0 ? entries : []) {
      const keys = checkpointedBy(entry.envelope).filter((key) => skipped.has(key))
      each(keys, (opener, open) => opener.merge(open, entry))
    }
    for (const entry of entries)
      each(keysOf(entry.envelope), (opener, open) => opener.apply(open, entry.envelope, [entry]))
    for (const envelope of envelopes) each(keysOf(envelope), (opener, open) => opener.apply(open, envelope, []))
  }

  /** A transaction showed when it committed, and rights may have changed before it was sealed. */
  #checkOwn(envelope: Envelope): void {
    for (const section of envelope.sections) {
      const judge = this.judgeOf(section.bucket)
      if (section.policy === judge.standing.heads || !section.parts.some(({ object }) => isDataObject(object))) continue
      if (judge.onSection(envelope, section, unstamped).is === 'counted') continue
      for (const key of keysOf(envelope)) if (bucketOf(key) === section.bucket) this.#close(key)
    }
  }

  #close(key: ObjectKey): void {
    for (const closed of isTraceKey(key) ? this.objects.in(bucketOf(key)) : [key]) this.objects.close(closed)
  }
}
