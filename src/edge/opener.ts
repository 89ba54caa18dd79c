import { type BucketId, bucketOf, type ObjectKey } from '../base/ids.ts'
import { at, coversStamp, type Dots, type Vector } from '../causal/vector.ts'
import type { AnyType } from '../crdt/types.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import type { Admission } from '../policy/admission.ts'
import { tryDecode } from '../wire/codec.ts'
import { type Entry, type Envelope, partOf } from '../wire/envelope.ts'
import type { Keyring } from './keyring.ts'
import { openCheckpoint, openPart } from './part-body.ts'
import { Replica } from './replica.ts'

/** The transactions under a base, and these beyond it. */
export interface Version {
  readonly base: Vector
  readonly dots: Dots
}

/** Turns ciphertext into objects, leaving out whatever its author had no right to. */
export class Opener {
  readonly #keyring: Keyring
  readonly #admissionOf: (bucket: BucketId) => Admission | undefined

  constructor(keyring: Keyring, admissionOf: (bucket: BucketId) => Admission | undefined) {
    this.#keyring = keyring
    this.#admissionOf = admissionOf
  }

  /** The object from its journal and some envelopes, or only as of `version`. Undefined if a key is missing. */
  build(
    key: ObjectKey,
    type: AnyType,
    entries: readonly Entry[],
    more: Iterable<Envelope>,
    version?: Version,
  ): Replica | undefined {
    const replica = new Replica(type)
    const isUnder = (entry: Entry): boolean => version === undefined || coversStamp(version.base, entry)
    // Checkpoints go first, since the entries may have gaps that only they fill.
    for (const entry of entries) {
      if (isUnder(entry) && !this.merge(key, entry.envelope, () => replica)) return undefined
    }
    const parts = [
      ...entries.map((entry) => ({ envelope: entry.envelope, limit: isUnder(entry) ? undefined : version?.dots })),
      ...[...more].map((envelope) => ({ envelope, limit: version?.dots })),
    ]
    // What a version needs may come from several places, and each origin's must be applied in order.
    if (version) parts.sort((a, b) => a.envelope.first - b.envelope.first)
    return parts.every(({ envelope, limit }) => this.apply(key, envelope, () => replica, replica, limit))
      ? replica
      : undefined
  }

  /** Applies the envelope's transactions, or only those in `limit`. Returns false if its key is missing. */
  apply(key: ObjectKey, envelope: Envelope, writable: () => Replica, present: Replica, limit?: Dots): boolean {
    const { origin, first, last } = envelope
    const through = limit ? at(limit, origin) : last
    if (envelope.isCheckpoint || first > through || present.has(origin, last)) return true
    return this.#withPart(key, envelope, (body, bucketKey) => {
      for (const { seq, time, ops } of openPart(body, key, envelope, bucketKey)) {
        if (seq > through || present.has(origin, seq)) continue
        const decoded = ops.map((op) => tryDecode(present.type.codec, op))
        if (!decoded.includes(undefined)) writable().apply(origin, seq, time, decoded)
      }
    })
  }

  /** Takes in the envelope's checkpoint, if it has one. Returns false if its key is missing. */
  merge(key: ObjectKey, envelope: Envelope, writable: () => Replica): boolean {
    if (!envelope.isCheckpoint) return true
    return this.#withPart(key, envelope, (body, bucketKey) => {
      const checkpoint = openCheckpoint(body, key, envelope, bucketKey)
      if (checkpoint) writable().merge(checkpoint)
    })
  }

  #withPart(key: ObjectKey, envelope: Envelope, use: (body: Uint8Array, bucketKey: BucketKey) => void): boolean {
    const bucket = bucketOf(key)
    const part = partOf(envelope, key)
    if (part === undefined || !this.#admissionOf(bucket)?.allowsWrites(envelope, part.section)) return true
    const bucketKey = this.#keyring.get(bucket, part.section.epoch)
    if (bucketKey) use(part.body, bucketKey)
    return bucketKey !== undefined
  }
}
