import { Emitter } from '../base/async.ts'
import { SetMap } from '../base/collections.ts'
import {
  admissionKey,
  type BucketId,
  bucketOf,
  isAdmissionKey,
  type ObjectKey,
  objectOf,
  type Principal,
} from '../base/ids.ts'
import { at, covers, coversStamp, type Dots, type Vector, zero } from '../causal/vector.ts'
import type { Admission } from '../policy/admission.ts'
import type { Mirror, Revised } from '../tree/mirror.ts'
import { tryDecode } from '../wire/codec.ts'
import { type Entry, type Envelope, envelopesOf, keysOf } from '../wire/envelope.ts'
import type { Keyring } from './keyring.ts'
import type { Outbox } from './outbox.ts'
import { openPart } from './part-body.ts'
import type { Reference } from './references.ts'
import { Replica } from './replica.ts'
import type { Unsealed } from './sealer.ts'

/** What was visible at one moment. Taking one copies no object. */
export interface Snapshot {
  readonly version: number
  readonly base: Vector
  /** What was visible beyond the base. */
  readonly dots: Dots
  /** Objects as they were, for those that have changed since. */
  readonly kept: Map<ObjectKey, Replica>
}

interface Live {
  replica: Replica
  /** The version from which `replica` has been right. */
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
  readonly #outbox: Outbox
  readonly #self: Principal
  readonly #live = new Map<ObjectKey, Live>()
  readonly #byBucket = new SetMap<BucketId, ObjectKey>()
  readonly #snapshots = new Set<Snapshot>()
  #version = 0

  constructor(mirror: Mirror, keyring: Keyring, outbox: Outbox, self: Principal) {
    this.#mirror = mirror
    this.#keyring = keyring
    this.#outbox = outbox
    this.#self = self
    mirror.revised.on((revised) => this.#follow(revised))
  }

  /** The object as it is now, or as it was at `snapshot`, if that is in memory. */
  peek(key: ObjectKey, snapshot?: Snapshot): Replica | undefined {
    const live = this.#live.get(key)
    if (snapshot === undefined || (live && live.since <= snapshot.version)) return live?.replica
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
   * Builds what `peek` lacks from the disk. It does nothing if a key is missing, or the object cannot be opened.
   * @internal
   */
  open(reference: Reference<unknown>, snapshot?: Snapshot): Promise<void> {
    const { key } = reference
    return this.#mirror.hold(async () => {
      if (this.peek(key, snapshot) || !this.canOpen(key)) return
      const entries = await this.#journalOf(key)
      const past = snapshot?.version === this.#version ? undefined : snapshot
      const replica = this.#build(reference, entries, past)
      if (replica === undefined) return
      if (past) past.kept.set(key, replica)
      else {
        this.#live.set(key, { replica, since: this.#version })
        this.#byBucket.add(bucketOf(key), key)
      }
    })
  }

  /** As much of an object as is here, though it may be behind. Undefined if nothing is known of it. */
  partial(reference: Reference<unknown>): Promise<Replica | undefined> {
    const { key } = reference
    const mirror = this.#mirror
    return mirror.hold(async () => {
      const isUnknown = covers(zero, mirror.through(key)) && mirror.tail.touching(key).size === 0
      if (isUnknown || !mirror.cache.admission(bucketOf(key))?.can(this.#self, 'read')) return undefined
      return this.#build(reference, await this.#journalOf(key), undefined)
    })
  }

  /** An empty object after this one transaction. Undefined if its key, or its author's right, is not known here. */
  alone({ key, type }: Reference<unknown>, envelope: Envelope, seq: number): Replica | undefined {
    const { cache } = this.#mirror
    const bucket = bucketOf(key)
    const section = envelope.sections.find((candidate) => candidate.bucket === bucket)
    const isJudged = cache.current.has(admissionKey(bucket))
    if (section && !isJudged && !cache.admission(bucket)?.allowsWrites(envelope, section)) return undefined
    const replica = new Replica(type, type.create(), new Map([[envelope.origin, seq - 1]]))
    return this.#apply(key, envelope, () => replica, replica, new Map([[envelope.origin, seq]])) ? replica : undefined
  }

  /** It must be released. */
  snapshot(): Snapshot {
    const { lane } = this.#outbox
    const dots = new Map(this.#mirror.tail.dots).set(lane.origin, lane.committed)
    const snapshot = { version: this.#version, base: this.#mirror.base, dots, kept: new Map() }
    this.#snapshots.add(snapshot)
    return snapshot
  }

  release(snapshot: Snapshot): void {
    this.#snapshots.delete(snapshot)
  }

  /** Shows a transaction that this node has just committed. */
  show({ seq, time, writes }: Unsealed): void {
    this.#version++
    for (const { key, ops } of writes) {
      const live = this.#live.get(key)
      if (live) this.#writable(key, live).apply(this.#outbox.lane.origin, seq, time, ops)
    }
  }

  async #journalOf(key: ObjectKey): Promise<Entry[]> {
    await this.#keyring.learnAll(this.#mirror.cache.admission(bucketOf(key)) as Admission)
    return this.#mirror.read(new Map([[key, zero]]))
  }

  /** The object from its journal, the tail and the outbox, as of `past` or now. Undefined if a key is missing. */
  #build(
    { key, type }: Reference<unknown>,
    entries: readonly Entry[],
    past: Snapshot | undefined,
  ): Replica | undefined {
    const replica = new Replica(type)
    for (const entry of entries) {
      const limit = past && !coversStamp(past.base, entry) ? past.dots : undefined
      if (!this.#apply(key, entry.envelope, () => replica, replica, limit)) return undefined
    }
    for (const envelope of this.#mirror.tail.touching(key)) {
      if (!this.#apply(key, envelope, () => replica, replica, past?.dots)) return undefined
    }
    const { origin } = this.#outbox.lane
    for (const { seq, time, writes } of this.#outbox.pending) {
      const ops = writes.find((write) => write.key === key)?.ops
      if (ops && (past === undefined || seq <= at(past.dots, origin))) replica.apply(origin, seq, time, ops)
    }
    return replica
  }

  #follow({ entries, envelopes, flipped, buckets }: Revised): void {
    this.#version++
    const doubtful = [...buckets, ...flipped.filter(isAdmissionKey).map(bucketOf)].flatMap((bucket) => [
      ...this.#byBucket.get(bucket),
    ])
    for (const key of [...flipped, ...doubtful]) if (!this.canOpen(key)) this.#close(key)
    for (const envelope of [...envelopesOf(entries), ...envelopes]) {
      for (const key of keysOf(envelope)) {
        const live = this.#live.get(key)
        if (live && !this.#apply(key, envelope, () => this.#writable(key, live), live.replica)) this.#close(key)
      }
    }
  }

  /** Applies the envelope's part, or only its transactions in `limit`. Returns false if its key is missing. */
  #apply(key: ObjectKey, envelope: Envelope, writable: () => Replica, present: Replica, limit?: Dots): boolean {
    const { origin, first, last } = envelope
    const through = limit ? at(limit, origin) : last
    const bucket = bucketOf(key)
    const section = envelope.sections.find((candidate) => candidate.bucket === bucket)
    const body = section?.parts.find(({ object }) => object === objectOf(key))?.body
    if (section === undefined || body === undefined || first > through || present.has(origin, last)) return true
    if (!this.#mirror.cache.admission(bucket)?.allowsWrites(envelope, section)) return true
    const bucketKey = this.#keyring.get(bucket, section.epoch)
    if (bucketKey === undefined) return false
    for (const { seq, time, ops } of openPart(body, key, envelope, bucketKey)) {
      if (seq > through || present.has(origin, seq)) continue
      const decoded = ops.map((op) => tryDecode(present.type.codec, op))
      if (!decoded.includes(undefined)) writable().apply(origin, seq, time, decoded)
    }
    return true
  }

  /** The replica to change. If open transactions see it as it is, they keep it and the change goes to a copy. */
  #writable(key: ObjectKey, live: Live): Replica {
    if (live.since === this.#version) return live.replica
    if (this.#keep(key, live)) live.replica = live.replica.copy()
    live.since = this.#version
    this.changed.emit(key)
    return live.replica
  }

  #keep(key: ObjectKey, { replica, since }: Live): boolean {
    let isKept = false
    for (const snapshot of this.#snapshots) {
      if (snapshot.version < since) continue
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
