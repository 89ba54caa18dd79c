import {
  type BucketId,
  bucketOf,
  isAdmissionKey,
  type KeyEpoch,
  type ObjectId,
  type ObjectKey,
  type Origin,
  objectKey,
  objectOf,
  type Principal,
} from '../base/ids.ts'
import { at, type Dots, raise, type Stamp, type Vector, type Version } from '../causal/vector.ts'
import { hash } from '../crypto/hash.ts'
import { type Decoded, struct, uint } from './codec.ts'
import * as field from './fields.ts'

/** What an envelope does to one object. The signature covers its digest, so the body can be left out. */
export interface Part {
  readonly object: ObjectId
  readonly body: Uint8Array | undefined
  /** Always there when the body is not. Otherwise it is filled in on first use. */
  digest: Uint8Array | undefined
}

/** What an envelope does in one bucket. */
export interface Section {
  readonly bucket: BucketId
  /** The latest changes to the bucket's admission list that the author had seen. */
  readonly policy: Dots
  /** The key that the parts are sealed under. */
  readonly epoch: KeyEpoch
  readonly parts: readonly Part[]
  /** The sealed claim of an author who may write only some things. */
  readonly claim: Uint8Array | undefined
  /** All that the author had seen. It is there for a change of rights, and in a strict bucket. */
  readonly saw: Version | undefined
}

export interface UnsignedEnvelope {
  readonly author: Principal
  readonly salt: Uint8Array
  /** Not sent: it follows from the author and the salt. */
  readonly origin: Origin
  /** The sequence numbers of its first and last transaction. */
  readonly first: number
  readonly last: number
  /** The hybrid logical time of its last transaction. */
  readonly time: number
  /** It depends on `base`, on `after`, and on its origin's earlier transactions. */
  readonly base: Vector
  readonly after: Dots
  /** If so, each sealed part is its object's whole state at `base`, and holds no transaction. */
  readonly isCheckpoint: boolean
  readonly sections: readonly Section[]
}

/** Consecutive transactions of one origin under one signature. */
export interface Envelope extends UnsignedEnvelope {
  readonly signature: Uint8Array
}

/** What a core adds to its stamp of a change to an admission list. */
export const note = struct({
  /** Some core may have pruned up to here, so the change masks nothing below. */
  horizon: field.vector,
  /** The core's wall clock, which is what an invitation expires by. */
  atMs: uint,
})
export type Note = Decoded<typeof note>

/** An envelope as one core stamped it. */
export interface Entry extends Stamp {
  readonly envelope: Envelope
  readonly note: Note | undefined
}

/** What it takes to judge a checkpoint without opening it. `through` is the vector of the entries that it stands for. */
export const checkpointMark = struct({
  core: field.coreId,
  position: uint,
  through: field.vector,
  author: field.principal,
  origin: field.origin,
  seq: uint,
  policy: field.dots,
})
export type CheckpointMark = Decoded<typeof checkpointMark>

export function digestOf(part: Part): Uint8Array {
  part.digest ??= hash('part', part.body ?? new Uint8Array())
  return part.digest
}

/** A little more than its encoded size. */
export function sizeOf({ base, after, sections }: UnsignedEnvelope): number {
  let size = 192 + 16 * base.size + 24 * after.size
  for (const { policy, parts, claim, saw } of sections) {
    size += 48 + 24 * policy.size + (claim?.length ?? 0) + (saw ? 16 * saw.base.size + 24 * saw.dots.size : 0)
    for (const { body } of parts) size += 56 + (body?.length ?? 0)
  }
  return size
}

/** Leaves out the bodies that `keep` does not ask for. The signature still holds. */
export function strip<T extends UnsignedEnvelope>(value: T, keep: (key: ObjectKey) => boolean): T {
  const sections = value.sections.map((section) => {
    const parts = section.parts.map((part) =>
      part.body === undefined || keep(objectKey(section.bucket, part.object))
        ? part
        : { object: part.object, body: undefined, digest: digestOf(part) },
    )
    return isSame(parts, section.parts) ? section : { ...section, parts }
  })
  return isSame(sections, value.sections) ? value : { ...value, sections }
}

function isSame<T>(items: readonly T[], others: readonly T[]): boolean {
  return items.every((item, place) => item === others[place])
}

/** The entries that have something for the objects asked for, with nothing else in them. */
export function select(entries: readonly Entry[], keep: (key: ObjectKey, stamp: Stamp) => boolean): Entry[] {
  return entries
    .map((item) => {
      const envelope = strip(item.envelope, (key) => keep(key, item))
      return envelope === item.envelope ? item : { ...item, envelope }
    })
    .filter((item) => keysOf(item.envelope).length > 0)
}

/** The objects whose bodies are there. */
export function keysOf({ sections }: UnsignedEnvelope): ObjectKey[] {
  const keys: ObjectKey[] = []
  for (const { bucket, parts } of sections) {
    for (const { object, body } of parts) if (body !== undefined) keys.push(objectKey(bucket, object))
  }
  return keys
}

/** The objects whose state it has. */
export function checkpointedBy(value: UnsignedEnvelope): ObjectKey[] {
  return value.isCheckpoint ? keysOf(value).filter((key) => !isAdmissionKey(key)) : []
}

export function markOf({ core, position, envelope }: Entry, key: ObjectKey): CheckpointMark {
  const { author, origin, last: seq, base: through } = envelope
  const { policy } = sectionOf(envelope, bucketOf(key)) as Section
  return { core, position, through, author, origin, seq, policy }
}

export function sectionOf({ sections }: UnsignedEnvelope, bucket: BucketId): Section | undefined {
  return sections.find((section) => section.bucket === bucket)
}

/** The object's section and body, if the body is there. */
export function partOf(value: UnsignedEnvelope, key: ObjectKey): { section: Section; body: Uint8Array } | undefined {
  const [section, id] = [sectionOf(value, bucketOf(key)), objectOf(key)]
  const body = section?.parts.find(({ object }) => object === id)?.body
  return section && body && { section, body }
}

/** About what the object's part adds to a journal, with its share of the header and the index. */
export function weightOf(value: UnsignedEnvelope, key: ObjectKey): number {
  return 256 + (partOf(value, key)?.body.length ?? 0)
}

export function isWhole({ sections }: Envelope): boolean {
  return sections.every(({ parts }) => parts.every(({ body }) => body !== undefined))
}

export function dotsOf(envelopes: Iterable<Envelope>): Map<Origin, number> {
  const dots = new Map<Origin, number>()
  for (const { origin, last } of envelopes) raise(dots, origin, last)
  return dots
}

export function coveredBy(dots: Dots, envelopes: readonly Envelope[]): Envelope[] {
  return envelopes.filter(({ origin, last }) => last <= at(dots, origin))
}

export function envelopesOf(entries: readonly Entry[]): Envelope[] {
  return entries.map((item) => item.envelope)
}
