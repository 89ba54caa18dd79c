import { MalformedError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { at, zero } from '../causal/vector.ts'
import { hash } from '../crypto/hash.ts'
import { originOf, saltBytes } from '../crypto/identity.ts'
import type { Reader, Writer } from './bytes.ts'
import { bytes, type Codec, checked, encode, fixed, flags, readItems } from './codec.ts'
import {
  digestOf,
  type Entry,
  type Envelope,
  note,
  type Part,
  type Section,
  sizeOf,
  strip,
  type UnsignedEnvelope,
} from './envelope.ts'
import * as field from './fields.ts'

const digest = fixed(32)
const salt = fixed(saltBytes)
/** A bucket's admission list and trace may ride along with the most objects that a transaction can write. */
const maxParts = limits.maxTransactionObjects + 2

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
