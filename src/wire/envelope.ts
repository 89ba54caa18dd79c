import { MalformedError } from '../base/errors.ts'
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
import { limits } from '../base/limits.ts'
import { at, type Dots, raise, type Stamp, type Vector, type Version, zero } from '../causal/vector.ts'
import { hash } from '../crypto/hash.ts'
import { originOf, saltBytes } from '../crypto/identity.ts'
import type { Reader, Writer } from './bytes.ts'
import { bytes, type Codec, checked, type Decoded, encode, fixed, flags, readItems, struct, uint } from './codec.ts'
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
const note = struct({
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

const digest = fixed(32)
const salt = fixed(saltBytes)
/** A bucket's admission list and trace may ride along with the most objects that a transaction can write. */
const maxParts = limits.maxTransactionObjects + 2

function digestOf(part: Part): Uint8Array {
  part.digest ??= hash('part', part.body ?? new Uint8Array())
  return part.digest
}

// Most envelopes have one small part, so what is usually absent takes a bit, in a number that is there anyway.
const sectionFlags = flags('hasClaim', 'hasSaw')
const envelopeFlags = flags('isCheckpoint', 'hasSeveral', 'hasAfter')
const entryFlags = flags('hasNote')

const part: Codec<Part> = {
  write(writer, value) {
    field.objectId.write(writer, value.object)
    writer.uint(value.body === undefined ? 0 : value.body.length + 1)
    writer.raw(value.body ?? digestOf(value))
  },
  read(reader) {
    const object = field.objectId.read(reader)
    const length = reader.uint() - 1
    return length < 0
      ? { object, body: undefined, digest: digest.read(reader) }
      : { object, body: reader.raw(length), digest: undefined }
  },
}

function readDistinct<T>(reader: Reader, item: Codec<T>, count: number, keyOf: (item: T) => string): T[] {
  const items = readItems(reader, item, count, maxParts)
  if (count < 2 || new Set(items.map(keyOf)).size === count) return items
  throw new MalformedError('an envelope names a bucket or an object twice')
}

const section: Codec<Section> = {
  write(writer, { bucket, policy, epoch, parts, claim, saw }) {
    sectionFlags.write(writer, { count: parts.length, hasClaim: claim !== undefined, hasSaw: saw !== undefined })
    field.bucketId.write(writer, bucket)
    field.dots.write(writer, policy)
    field.keyEpoch.write(writer, epoch)
    for (const one of parts) part.write(writer, one)
    if (claim) bytes.write(writer, claim)
    if (saw) field.version.write(writer, saw)
  },
  read(reader) {
    const { count, hasClaim, hasSaw } = sectionFlags.read(reader)
    return {
      bucket: field.bucketId.read(reader),
      policy: field.dots.read(reader),
      epoch: field.keyEpoch.read(reader),
      parts: readDistinct(reader, part, count, ({ object }) => object),
      claim: hasClaim ? bytes.read(reader) : undefined,
      saw: hasSaw ? field.version.read(reader) : undefined,
    }
  },
}

function writeUnsigned(writer: Writer, value: UnsignedEnvelope): void {
  const { first, last, after, isCheckpoint, sections } = value
  const [hasSeveral, hasAfter] = [last !== first, after.size > 0]
  envelopeFlags.write(writer, { count: sections.length, isCheckpoint, hasSeveral, hasAfter })
  field.principal.write(writer, value.author)
  salt.write(writer, value.salt)
  writer.uint(first)
  if (hasSeveral) writer.uint(last)
  writer.uint(value.time)
  field.vector.write(writer, value.base)
  if (hasAfter) field.dots.write(writer, after)
  for (const one of sections) section.write(writer, one)
}

export const envelope: Codec<Envelope> = checked(
  {
    write(writer, value) {
      writeUnsigned(writer, value)
      field.signature.write(writer, value.signature)
    },
    read(reader) {
      const { count, isCheckpoint, hasSeveral, hasAfter } = envelopeFlags.read(reader)
      const [author, salted, first] = [field.principal.read(reader), salt.read(reader), reader.uint()]
      return {
        author,
        salt: salted,
        origin: originOf(author, salted),
        first,
        last: hasSeveral ? reader.uint() : first,
        time: reader.uint(),
        base: field.vector.read(reader),
        after: hasAfter ? field.dots.read(reader) : zero,
        isCheckpoint,
        sections: readDistinct(reader, section, count, ({ bucket }) => bucket),
        signature: field.signature.read(reader),
      }
    },
  },
  (value) =>
    value.first > 0 &&
    value.last >= value.first &&
    value.last - value.first < limits.maxEnvelopeTransactions &&
    sizeOf(value) <= limits.maxEnvelopeBytes,
  'an envelope is too large, or its sequence numbers are impossible',
)

/** A stamp mostly lies just past the envelope's base. It is then a place in that, from 1, and a distance. */
export const entry: Codec<Entry> = {
  write(writer, { core, position, envelope: stamped, note: noted }) {
    const place = position > at(stamped.base, core) ? [...stamped.base.keys()].indexOf(core) + 1 : 0
    envelope.write(writer, stamped)
    entryFlags.write(writer, { count: place, hasNote: noted !== undefined })
    if (place === 0) field.coreId.write(writer, core)
    writer.uint(place === 0 ? position : position - at(stamped.base, core))
    if (noted) note.write(writer, noted)
  },
  read(reader) {
    const stamped = envelope.read(reader)
    const { count: place, hasNote } = entryFlags.read(reader)
    const [core, from = 0] = place === 0 ? [field.coreId.read(reader)] : ([...stamped.base][place - 1] ?? [])
    const position = from + reader.uint()
    if (core === undefined || !Number.isSafeInteger(position)) throw new MalformedError('a stamp is impossible')
    return { core, position, envelope: stamped, note: hasNote ? note.read(reader) : undefined }
  },
}

/** What the author signs: the envelope with every body left out. */
export function signedDigest(value: UnsignedEnvelope): Uint8Array {
  const bare = strip(value, () => false)
  return hash('envelope', encode({ write: writeUnsigned }, bare))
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
