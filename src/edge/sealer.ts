import { getOrCreate, groupBy } from '../base/collections.ts'
import { admissionObject, type BucketId, bucketOf, type ObjectKey, objectOf, type Principal } from '../base/ids.ts'
import type { Dots, Vector } from '../causal/vector.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Admission } from '../policy/admission.ts'
import { change as changeCodec, type Level } from '../policy/change.ts'
import type { Branch } from '../tree/branch.ts'
import { encode } from '../wire/codec.ts'
import { type Envelope, type Part, type Section, signedDigest } from '../wire/envelope.ts'
import type { Keyring } from './keyring.ts'
import type { Lane } from './lane.ts'
import { type Checkpoint, type Edit, type Span, sealCheckpoint, sealPart } from './part-body.ts'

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

/** Makes an object's sealed part, given its bucket's key. */
type Content = (key: BucketKey) => Uint8Array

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
  seal(lane: Lane, transactions: readonly Unsealed[]): Promise<Envelope> {
    const first = transactions[0] as Unsealed
    const last = transactions.at(-1) as Unsealed
    const span: Span = { origin: lane.origin, first: first.seq, last: last.seq, time: last.time }
    const policy = new Map<BucketId, Dots>()
    const edits = new Map<ObjectKey, Edit[]>()
    for (const { seq, time, writes, policy: own } of transactions) {
      for (const [bucket, heads] of own) policy.set(bucket, heads)
      for (const { key, encoded } of writes) getOrCreate(edits, key, () => []).push({ seq, time, ops: encoded })
    }
    const { random } = this.#branch.environment
    const contents = new Map(
      [...edits].map(([object, own]) => [object, (key: BucketKey) => sealPart(own, object, span, key, random)]),
    )
    return this.#finish(lane, span, policy, contents, first.change, undefined)
  }

  /** Seals the states that objects have at `base`, as the lane's next. */
  sealCheckpoints(
    lane: Lane,
    checkpoints: ReadonlyMap<ObjectKey, Checkpoint>,
    base: Vector,
    time: number,
  ): Promise<Envelope> {
    const { mirror, environment } = this.#branch
    const span: Span = { origin: lane.origin, first: lane.committed + 1, last: lane.committed + 1, time }
    const policy = new Map<BucketId, Dots>()
    const contents = new Map<ObjectKey, Content>()
    for (const [object, saved] of checkpoints) {
      policy.set(bucketOf(object), (mirror.cache.admission(bucketOf(object)) as Admission).heads)
      contents.set(object, (key) => sealCheckpoint(saved, object, span, key, environment.random))
    }
    return this.#finish(lane, span, policy, contents, undefined, base)
  }

  async #finish(
    lane: Lane,
    span: Span,
    policy: ReadonlyMap<BucketId, Dots>,
    contents: ReadonlyMap<ObjectKey, Content>,
    change: Effects['change'],
    checkpointAt: Vector | undefined,
  ): Promise<Envelope> {
    const { mirror, checks } = this.#branch
    const byBucket = groupBy(contents, ([key]) => bucketOf(key))
    const sections: Section[] = []
    for (const [bucket, heads] of policy)
      sections.push(await this.#section(bucket, heads, byBucket.get(bucket) ?? [], change))
    // All that is visible now includes all that was visible at each commit.
    const after = new Map(mirror.tail.heads)
    after.delete(lane.origin)
    const past = { base: checkpointAt ?? mirror.base, after, isCheckpoint: checkpointAt !== undefined }
    const unsigned = { ...span, ...past, author: this.#identity.id, salt: lane.salt, sections }
    return { ...unsigned, signature: checks.verifier.sign(this.#identity, signedDigest(unsigned)) }
  }

  async #section(
    bucket: BucketId,
    policy: Dots,
    contents: readonly [ObjectKey, Content][],
    asked: Effects['change'],
  ): Promise<Section> {
    const { mirror } = this.#branch
    const { key, change } =
      asked && 'firstKey' in asked
        ? await this.#keyring.found(bucket, asked.firstKey)
        : await this.#keyring.prepare(mirror.cache.admission(bucket) as Admission, asked?.assignments ?? new Map())
    const parts = contents.map(
      ([object, seal]): Part => ({ object: objectOf(object), body: seal(key), digest: undefined }),
    )
    if (change) parts.unshift({ object: admissionObject, body: encode(changeCodec, change), digest: undefined })
    return { bucket, policy, epoch: key.epoch, parts }
  }
}
