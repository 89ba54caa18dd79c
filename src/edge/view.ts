import { Emitter } from '../base/async.ts'
import { SetMap } from '../base/collections.ts'
import { admissionKey, type BucketId, bucketOf, isAdmissionKey, type ObjectKey, type Principal } from '../base/ids.ts'
import { at, covers, coversStamp, type Stamp, type Vector, zero } from '../causal/vector.ts'
import type { Admission } from '../policy/admission.ts'
import type { Found } from '../store/journal.ts'
import type { Mirror, Revised } from '../tree/mirror.ts'
import { checkpointedBy, type Entry, type Envelope, envelopesOf, keysOf } from '../wire/envelope.ts'
import type { Keyring } from './keyring.ts'
import { Opener, type Version } from './opener.ts'
import type { Outbox } from './outbox.ts'
import type { Reference } from './references.ts'
import { Replica } from './replica.ts'
import type { Unsealed } from './sealer.ts'

/** What was visible at one moment. Taking one copies no object. */
export interface Snapshot extends Version {
  /** The view's count of steps when it was taken. It is -1 for an earlier version, which no live object shows. */
  readonly step: number
  /** The node's base when it was taken. */
  readonly latest: Vector
  /** Objects as they were, for those that have changed since. */
  readonly kept: Map<ObjectKey, Replica>
  /** The envelopes that have left the tail since. A checkpoint may have come in place of their entries. */
  readonly left: SetMap<ObjectKey, Envelope>
  /** The floors that journals had then, for those whose floor has risen since with no entry taken out. */
  readonly floors: Map<ObjectKey, Vector>
}

interface Live {
  replica: Replica
  /** The step from which `replica` has been right. */
  since: number
}

/**
 * The plaintext of a node's mirror and outbox. An object is opened on first use and then kept up to date.
 * If it cannot be, it is closed, so whatever is open shows exactly what is visible.
 */
export class View {
  /** Fires for an open object that changed or was closed. */
  readonly changed = new Emitter<ObjectKey>()
  readonly #mirror: Mirror
  readonly #keyring: Keyring
  readonly #opener: Opener
  readonly #outbox: Outbox
  readonly #self: Principal
  readonly #live = new Map<ObjectKey, Live>()
  readonly #byBucket = new SetMap<BucketId, ObjectKey>()
  readonly #snapshots = new Set<Snapshot>()
  #step = 0

  constructor(mirror: Mirror, keyring: Keyring, outbox: Outbox, self: Principal) {
    this.#mirror = mirror
    this.#keyring = keyring
    this.#opener = new Opener(keyring, (bucket) => mirror.cache.admission(bucket))
    this.#outbox = outbox
    this.#self = self
    mirror.revised.on((revised) => this.#follow(revised))
    mirror.evicted.on((keys) => {
      for (const key of keys) {
        this.#close(key)
        for (const { floors } of this.#snapshots) floors.delete(key)
      }
    })
  }

  /** The object as it is now, or as it was at `snapshot`, if that is in memory. */
  peek(key: ObjectKey, snapshot?: Snapshot): Replica | undefined {
    const live = this.#live.get(key)
    if (snapshot?.step !== -1) this.#mirror.cache.usage.touch(key)
    if (snapshot === undefined || (live && live.since <= snapshot.step)) return live?.replica
    return snapshot.kept.get(key)
  }

  /** Whether the mirror has all that the object needs, and this identity may read it. */
  canOpen(key: ObjectKey): boolean {
    const { cache } = this.#mirror
    const bucket = bucketOf(key)
    return (
      cache.current.has(key) &&
      cache.current.has(admissionKey(bucket)) &&
      cache.admission(bucket)?.can(this.#self, 'read') === true
    )
  }

  /**
   * Builds what `peek` lacks from the disk. It does nothing if a key is missing, the object cannot be opened, or its
   * journal here does not go back to the snapshot.
   */
  open(reference: Reference<unknown>, snapshot?: Snapshot): Promise<void> {
    const { key } = reference
    return this.#mirror.hold(async () => {
      if (this.peek(key, snapshot) || !this.canOpen(key)) return
      const { entries, pruned } = await this.#journalOf(key, snapshot)
      const past = snapshot?.step === this.#step ? undefined : snapshot
      const replica = pruned.has(key) ? undefined : this.#build(reference, entries, past)
      if (replica === undefined) return
      if (past) past.kept.set(key, replica)
      else {
        this.#live.set(key, { replica, since: this.#step })
        this.#byBucket.add(bucketOf(key), key)
      }
    })
  }

  /** Builds an object for one snapshot alone, from a journal that was fetched for it. */
  lend(reference: Reference<unknown>, entries: readonly Entry[], snapshot: Snapshot): void {
    const replica = this.#build(reference, entries, snapshot)
    if (replica) snapshot.kept.set(reference.key, replica)
  }

  /** As much of an object as is here, though it may be behind. Undefined if nothing is known of it. */
  partial(reference: Reference<unknown>): Promise<Replica | undefined> {
    const { key } = reference
    const mirror = this.#mirror
    return mirror.hold(async () => {
      const isUnknown = covers(zero, mirror.through(key)) && mirror.tail.touching(key).size === 0
      if (isUnknown || !mirror.cache.admission(bucketOf(key))?.can(this.#self, 'read')) return undefined
      return this.#build(reference, (await this.#journalOf(key)).entries, undefined)
    })
  }

  /** An empty object after this one transaction. Undefined if its key, or its author's right, is not known here. */
  alone(reference: Reference<unknown>, envelope: Envelope, seq: number): Replica | undefined {
    const { key, type } = reference
    const { cache } = this.#mirror
    const bucket = bucketOf(key)
    const section = envelope.sections.find((candidate) => candidate.bucket === bucket)
    const isJudged = cache.current.has(admissionKey(bucket))
    if (section && !isJudged && !cache.admission(bucket)?.allowsWrites(envelope, section)) return undefined
    const replica = new Replica(type, type.create(), new Map([[envelope.origin, seq - 1]]))
    return this.#opener.apply(key, envelope, () => replica, replica, new Map([[envelope.origin, seq]]))
      ? replica
      : undefined
  }

  /** Of now, or of an earlier `version` that the node has seen. It must be released. */
  snapshot(version?: Version): Snapshot {
    const { lane } = this.#outbox
    const { base: latest, tail } = this.#mirror
    const { base, dots } = version ?? { base: latest, dots: new Map(tail.dots).set(lane.origin, lane.committed) }
    const held = { kept: new Map(), left: new SetMap<ObjectKey, Envelope>(), floors: new Map() }
    const snapshot = { step: version ? -1 : this.#step, base, dots, latest, ...held }
    this.#snapshots.add(snapshot)
    return snapshot
  }

  /** Whether every open snapshot includes this stamp. */
  isPast(stamp: Stamp): boolean {
    return [...this.#snapshots].every(({ base }) => coversStamp(base, stamp))
  }

  release(snapshot: Snapshot): void {
    this.#snapshots.delete(snapshot)
  }

  /** Shows a transaction that this node has just committed. */
  show({ seq, time, writes }: Unsealed): void {
    this.#step++
    for (const { key, ops } of writes) {
      const live = this.#live.get(key)
      if (live) this.#writable(key, live).apply(this.#outbox.lane.origin, seq, time, ops)
    }
  }

  async #journalOf(key: ObjectKey, snapshot?: Snapshot): Promise<Found> {
    const mirror = this.#mirror
    await this.#keyring.learnAll(mirror.cache.admission(bucketOf(key)) as Admission)
    return mirror.read({
      since: new Map([[key, zero]]),
      version: snapshot?.base ?? mirror.base,
      floors: snapshot?.floors,
      isLocal: true,
    })
  }

  /** The object from its journal, the tail and the outbox, as of `past` or now. Undefined if a key is missing. */
  #build(
    { key, type }: Reference<unknown>,
    entries: readonly Entry[],
    past: Snapshot | undefined,
  ): Replica | undefined {
    const envelopes = [...(past?.left.get(key) ?? []), ...this.#mirror.tail.touching(key)]
    const replica = this.#opener.build(key, type, entries, envelopes, past)
    if (replica === undefined) return undefined
    const { origin } = this.#outbox.lane
    for (const { seq, time, writes } of this.#outbox.pending) {
      const ops = writes.find((write) => write.key === key)?.ops
      if (ops && (past === undefined || seq <= at(past.dots, origin))) replica.apply(origin, seq, time, ops)
    }
    return replica
  }

  #follow(revised: Revised): void {
    const { entries, envelopes, skipped, flipped, buckets } = revised
    this.#step++
    for (const snapshot of this.#snapshots) remember(snapshot, revised)
    const doubtful = [...buckets, ...flipped.filter(isAdmissionKey).map(bucketOf)].flatMap((bucket) => [
      ...this.#byBucket.get(bucket),
    ])
    for (const key of [...flipped, ...doubtful]) if (!this.canOpen(key)) this.#close(key)
    // Checkpoints go first, since the entries may have gaps that only they fill.
    for (const { envelope } of skipped.size > 0 ? entries : []) {
      for (const key of checkpointedBy(envelope)) {
        const live = skipped.has(key) ? this.#live.get(key) : undefined
        if (live && !this.#opener.merge(key, envelope, () => this.#writable(key, live))) this.#close(key)
      }
    }
    for (const envelope of [...envelopesOf(entries), ...envelopes]) {
      for (const key of keysOf(envelope)) {
        const live = this.#live.get(key)
        if (live && !this.#opener.apply(key, envelope, () => this.#writable(key, live), live.replica)) this.#close(key)
      }
    }
  }

  /** The replica to change. If open transactions see it as it is, they keep it and the change goes to a copy. */
  #writable(key: ObjectKey, live: Live): Replica {
    if (live.since === this.#step) return live.replica
    if (this.#keep(key, live)) live.replica = live.replica.copy()
    live.since = this.#step
    this.changed.emit(key)
    return live.replica
  }

  #keep(key: ObjectKey, { replica, since }: Live): boolean {
    let isKept = false
    for (const snapshot of this.#snapshots) {
      if (snapshot.step < since) continue
      snapshot.kept.set(key, replica)
      isKept = true
    }
    return isKept
  }

  #close(key: ObjectKey): void {
    const live = this.#live.get(key)
    if (live === undefined) return
    this.#keep(key, live)
    this.#live.delete(key)
    this.#byBucket.delete(bucketOf(key), key)
    this.changed.emit(key)
  }
}

/** Keeps what a step takes away from the mirror and the snapshot may yet need. */
function remember({ dots, left, floors }: Snapshot, revised: Revised): void {
  for (const envelope of revised.dropped) {
    if (envelope.first <= at(dots, envelope.origin)) for (const key of keysOf(envelope)) left.add(key, envelope)
  }
  for (const [key, floor] of revised.floors) if (!floors.has(key)) floors.set(key, floor)
}
