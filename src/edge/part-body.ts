import type { Random } from '../base/clock.ts'
import type { ObjectKey, Origin } from '../base/ids.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import { bytes, type Decoded, encode, list, struct, tryDecode, uint } from '../wire/codec.ts'
import { dots, principal } from '../wire/fields.ts'

/** One transaction's encoded operations on one object. */
export interface Edit {
  readonly seq: number
  readonly time: number
  readonly ops: readonly Uint8Array[]
}

/** The fields of an envelope that its parts are written against. */
export interface Span {
  readonly origin: Origin
  readonly first: number
  readonly last: number
  readonly time: number
}

// Distances from the envelope's own numbers take a byte or two where the numbers take eight.
const body = list(struct({ afterFirst: uint, beforeTime: uint, ops: list(bytes) }))

const checkpoint = struct({
  /** Per author, the state of its writes alone; and per origin, the last transaction that is in it and how many show. */
  shares: list(struct({ author: principal, applied: dots, shown: dots, state: bytes })),
  /** Each initial content once, as an operation, with those who gave it and are not masked. */
  initials: list(struct({ op: bytes, givers: list(principal) })),
})
export type Checkpoint = Decoded<typeof checkpoint>

/** At least what it takes in an envelope. */
export function sizeOf({ shares, initials }: Checkpoint): number {
  const ofShares = shares.reduce((sum, { state, applied }) => sum + state.length + 48 * applied.size + 80, 0)
  return initials.reduce((sum, { op, givers }) => sum + op.length + 40 * givers.length + 8, ofShares)
}

function placeOf(object: ObjectKey, { origin, first }: Span): string {
  return `${object}/${origin}/${first}`
}

export function sealPart(
  edits: readonly Edit[],
  object: ObjectKey,
  span: Span,
  key: BucketKey,
  random: Random,
): Uint8Array {
  const relative = edits.map(({ seq, time, ops }) => ({
    afterFirst: seq - span.first,
    beforeTime: span.time - time,
    ops,
  }))
  return key.seal(encode(body, relative), placeOf(object, span), random)
}

/** A part that does not open, or is malformed, holds nothing. Every reader finds the same. */
export function openPart(sealed: Uint8Array, object: ObjectKey, span: Span, key: BucketKey): Edit[] {
  const plain = key.open(sealed, placeOf(object, span))
  return ((plain && tryDecode(body, plain)) ?? [])
    .map(({ afterFirst, beforeTime, ops }) => ({ seq: span.first + afterFirst, time: span.time - beforeTime, ops }))
    .filter(({ seq, time }) => seq <= span.last && time >= 0)
}

export function sealCheckpoint(
  saved: Checkpoint,
  object: ObjectKey,
  span: Span,
  key: BucketKey,
  random: Random,
): Uint8Array {
  return key.seal(encode(checkpoint, saved), placeOf(object, span), random)
}

export function openCheckpoint(
  sealed: Uint8Array,
  object: ObjectKey,
  span: Span,
  key: BucketKey,
): Checkpoint | undefined {
  const plain = key.open(sealed, placeOf(object, span))
  return plain && tryDecode(checkpoint, plain)
}
