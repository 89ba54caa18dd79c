import { getOrCreate, groupBy } from '../base/collections.ts'
import {
  admissionObject,
  type BucketId,
  bucketOf,
  type ObjectId,
  type ObjectKey,
  objectOf,
  type Principal,
  traceKey,
} from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import type { Dots, Vector, Version } from '../causal/vector.ts'
import type { AnyType } from '../crdt/data-type.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Admission } from '../policy/admission.ts'
import { type Change, change as changeCodec, noChange } from '../policy/change.ts'
import { type Claim, type Rule, sealedClaim, sealedRule } from '../policy/sealed.ts'
import type { Write } from '../store/disk.ts'
import type { Branch } from '../tree/branch.ts'
import { encode } from '../wire/codec.ts'
import type { Envelope, Part, Section } from '../wire/envelope.ts'
import { signedDigest } from '../wire/envelope-codec.ts'
import type { Keyring } from './keyring.ts'
import type { Lane } from './lane.ts'
import type { Checkpoint } from './objects/checkpoint.ts'
import type { Site } from './objects/references.ts'
import { type Edit, type Span, sealCheckpoint, sealPart } from './part-body.ts'

/** One transaction's operations on one object, as made and as encoded. */
export interface ObjectWrite {
  readonly key: ObjectKey
  readonly type: AnyType
  readonly birth?: Site['birth']
  readonly ops: readonly unknown[]
  readonly encoded: readonly Uint8Array[]
}

/** What entitles a transaction to its writes in one bucket. */
export interface Warrant {
  /** The heads of the admission list. */
  readonly policy: Dots
  /** Set if only rules let its author write. */
  readonly claim: Claim | undefined
}

export interface RightsChange
  extends Pick<Change, 'assignments'>,
    Partial<Pick<Change, 'authority' | 'invitation' | 'limited'>> {
  readonly rule?: Rule
  /** Whether it takes something away. */
  readonly narrows?: boolean
}

/** What a transaction does, checked against its author's rights and the limits. */
export interface Effects {
  readonly writes: readonly ObjectWrite[]
  readonly warrants: ReadonlyMap<BucketId, Warrant>
  /** Set if the transaction changes the admission list of its one bucket. */
  readonly change?: RightsChange | { readonly firstKey: BucketKey; readonly isStrict: boolean }
  /** Saved in the same batch. */
  readonly records?: readonly Write[]
  readonly bytes: number
}

export interface Unsealed extends Effects {
  readonly seq: number
  readonly time: number
  /** For a write in a strict bucket, what was visible when it committed. Sealing it later must not change its verdict. */
  readonly saw?: Version | undefined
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

  /** The transactions are consecutive, and agree on what they saw and on the warrant for each bucket that they share. */
  seal(lane: Lane, transactions: readonly Unsealed[]): Promise<Envelope> {
    const first = transactions[0] as Unsealed
    const last = transactions.at(-1) as Unsealed
    const span: Span = { origin: lane.origin, first: first.seq, last: last.seq, time: last.time }
    const warrants = new Map<BucketId, Warrant>()
    const edits = new Map<ObjectKey, Edit[]>()
    for (const { seq, time, writes, warrants: own } of transactions) {
      for (const [bucket, warrant] of own) warrants.set(bucket, warrant)
      for (const { key, encoded } of writes) getOrCreate(edits, key, () => []).push({ seq, time, ops: encoded })
    }
    const { random } = this.#branch.environment
    const contents = new Map<ObjectKey, Content>(
      [...edits].map(([object, own]) => [object, (key: BucketKey) => sealPart(own, object, span, key, random)]),
    )
    for (const bucket of first.change ? [] : warrants.keys()) {
      if (this.isStrict(bucket)) contents.set(traceKey(bucket), () => new Uint8Array())
    }
    const saw = transactions.find((one) => one.saw)?.saw
    return this.#finish(lane, span, warrants, contents, { change: first.change, saw })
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
    const warrants = new Map<BucketId, Warrant>()
    const contents = new Map<ObjectKey, Content>()
    for (const [object, saved] of checkpoints) {
      const { bucket, heads } = mirror.cache.admission(bucketOf(object)) as Admission
      warrants.set(bucket, { policy: heads, claim: undefined })
      contents.set(object, (key) => sealCheckpoint(saved, object, span, key, environment.random))
    }
    return this.#finish(lane, span, warrants, contents, { checkpointAt: base })
  }

  isStrict(bucket: BucketId): boolean {
    return this.#branch.mirror.cache.admission(bucket)?.founding?.isStrict === true
  }

  async #finish(
    lane: Lane,
    span: Span,
    warrants: ReadonlyMap<BucketId, Warrant>,
    contents: ReadonlyMap<ObjectKey, Content>,
    { change, saw, checkpointAt }: Pick<Unsealed, 'change' | 'saw'> & { readonly checkpointAt?: Vector },
  ): Promise<Envelope> {
    const { mirror, checks } = this.#branch
    const byBucket = groupBy(contents, ([key]) => bucketOf(key))
    const sealed: Omit<Section, 'saw'>[] = []
    for (const [bucket, warrant] of warrants) {
      sealed.push(
        await this.#section(
          bucket,
          warrant,
          byBucket.get(bucket) ?? [],
          change,
          span,
          limits.maxShareBytes / warrants.size,
        ),
      )
    }
    const tells = (bucket: BucketId): boolean =>
      checkpointAt === undefined && (change !== undefined || this.isStrict(bucket))
    const sections = sealed.map((section) => ({
      ...section,
      saw: tells(section.bucket) ? (saw ?? { base: mirror.base, dots: new Map(mirror.tail.dots) }) : undefined,
    }))
    // All that is visible now includes all that was visible at each commit.
    const after = new Map(mirror.tail.heads)
    after.delete(lane.origin)
    const past = { base: checkpointAt ?? mirror.base, after, isCheckpoint: checkpointAt !== undefined }
    const unsigned = { ...span, ...past, author: this.#identity.id, salt: lane.salt, sections }
    return { ...unsigned, signature: checks.verifier.sign(this.#identity, signedDigest(unsigned)) }
  }

  async #section(
    bucket: BucketId,
    { policy, claim }: Warrant,
    contents: readonly [ObjectKey, Content][],
    asked: Effects['change'],
    span: Span,
    shareBytes: number,
  ): Promise<Omit<Section, 'saw'>> {
    const { mirror, checks, environment } = this.#branch
    const admission = mirror.cache.admission(bucket) as Admission
    const rights = asked && 'assignments' in asked ? asked : undefined
    const { key, keys } =
      asked && 'firstKey' in asked
        ? await this.#keyring.found(bucket, asked.firstKey)
        : await this.#keyring.prepare(admission, readersAfter(rights), checks.serverClock.now(), shareBytes)
    const place = { bucket, origin: span.origin, seq: span.last }
    const parts = contents.map(([object, seal]) => partFor(objectOf(object), seal(key)))
    if (keys || (rights && (rights.assignments.size > 0 || rights.rule))) {
      const rule = rights?.rule && sealedRule.seal(rights.rule, key, place, environment.random)
      parts.unshift(partFor(admissionObject, encode(changeCodec, { ...noChange, ...asked, ...keys, rule })))
    }
    return {
      bucket,
      policy,
      epoch: key.epoch,
      parts,
      claim: claim && sealedClaim.seal(claim, key, place, environment.random),
    }
  }
}

function partFor(object: ObjectId, body: Uint8Array): Part {
  return { object, body, digest: undefined }
}

/** Per identity that the change assigns to, whether it may hold keys afterwards. */
function readersAfter(change: RightsChange | undefined): Map<Principal, boolean> {
  return new Map(
    [...(change?.assignments ?? [])].map(([one, level]) => [one, level !== 'none' || !!change?.invitation]),
  )
}
