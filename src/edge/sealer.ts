import { getOrCreate, groupBy } from '../base/collections.ts'
import { admissionObject, type BucketId, bucketOf, type ObjectKey, objectOf, type Principal } from '../base/ids.ts'
import type { Dots } from '../causal/vector.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Admission } from '../policy/admission.ts'
import { change as changeCodec, type Level } from '../policy/change.ts'
import type { Branch } from '../tree/branch.ts'
import { encode } from '../wire/codec.ts'
import { type Envelope, type Part, type Section, signedDigest } from '../wire/envelope.ts'
import type { Keyring } from './keyring.ts'
import type { Lane } from './lane.ts'
import { type Edit, type Span, sealPart } from './part-body.ts'

/** One transaction's operations on one object, as made and as encoded. */
export interface ObjectWrite {
  readonly key: ObjectKey
  readonly ops: readonly unknown[]
  readonly encoded: readonly Uint8Array[]
}

/** What a transaction does, checked against its author's rights and the limits. */
export interface Effects {
  readonly writes: readonly ObjectWrite[]
  /** Per bucket, the heads of the admission list that gave the author its right. */
  readonly policy: ReadonlyMap<BucketId, Dots>
  /** Set if the transaction changes the admission list of its one bucket. */
  readonly change?: { readonly assignments: ReadonlyMap<Principal, Level> } | { readonly firstKey: BucketKey }
  readonly bytes: number
}

export interface Unsealed extends Effects {
  readonly seq: number
  readonly time: number
}

/** Turns transactions into envelopes. */
export class Sealer {
  readonly #branch: Branch
  readonly #identity: Identity
  readonly #keyring: Keyring

  constructor(branch: Branch, identity: Identity, keyring: Keyring) {
    this.#branch = branch
    this.#identity = identity
    this.#keyring = keyring
  }

  /** The transactions are consecutive, and agree on the policy of each bucket that they share. */
  async seal(lane: Lane, transactions: readonly Unsealed[]): Promise<Envelope> {
    const { mirror, checks } = this.#branch
    const first = transactions[0] as Unsealed
    const last = transactions.at(-1) as Unsealed
    const span: Span = { origin: lane.origin, first: first.seq, last: last.seq, time: last.time }
    const policy = new Map<BucketId, Dots>()
    const edits = new Map<ObjectKey, Edit[]>()
    for (const { seq, time, writes, policy: own } of transactions) {
      for (const [bucket, heads] of own) policy.set(bucket, heads)
      for (const { key, encoded } of writes) getOrCreate(edits, key, () => []).push({ seq, time, ops: encoded })
    }
    const byBucket = groupBy(edits, ([key]) => bucketOf(key))
    const sections: Section[] = []
    for (const [bucket, heads] of policy) {
      sections.push(await this.#section(bucket, heads, byBucket.get(bucket) ?? [], first.change, span))
    }

    // All that is visible now includes all that was visible at each commit.
    const after = new Map(mirror.tail.heads)
    after.delete(lane.origin)
    const unsigned = { ...span, author: this.#identity.id, salt: lane.salt, base: mirror.base, after, sections }
    return { ...unsigned, signature: checks.verifier.sign(this.#identity, signedDigest(unsigned)) }
  }

  async #section(
    bucket: BucketId,
    policy: Dots,
    edits: readonly [ObjectKey, Edit[]][],
    asked: Effects['change'],
    span: Span,
  ): Promise<Section> {
    const { mirror, environment } = this.#branch
    const { key, change } =
      asked && 'firstKey' in asked
        ? await this.#keyring.found(bucket, asked.firstKey)
        : await this.#keyring.prepare(mirror.cache.admission(bucket) as Admission, asked?.assignments ?? new Map())
    const parts = edits.map(
      ([object, own]): Part => ({
        object: objectOf(object),
        body: sealPart(own, object, span, key, environment.random),
        digest: undefined,
      }),
    )
    if (change) parts.unshift({ object: admissionObject, body: encode(changeCodec, change), digest: undefined })
    return { bucket, policy, epoch: key.epoch, parts }
  }
}
