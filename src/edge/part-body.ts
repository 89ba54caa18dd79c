import type { Random } from '../base/clock.ts'
import { MalformedError } from '../base/errors.ts'
import type { ObjectKey, Origin } from '../base/ids.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import { bytes, type Codec, encode, flags, readItems, tryDecode } from '../wire/codec.ts'
import { type Checkpoint, checkpoint } from './objects/checkpoint.ts'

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

const editFlags = flags('hasGap', 'hasLag', 'hasNext')

/**
 * An edit's *gap* is the number of transactions since the last edit. Its *lag* is how much earlier it is than if each
 * later transaction of the envelope had taken one tick. The one is mostly 0, and the other mostly as before.
 */
function bodyIn({ first, last, time: lastTime }: Span): Codec<readonly Edit[]> {
  return {
    write(writer, edits) {
      let [next, lastLag, left] = [first, 0, edits.length]
      for (const { seq, time, ops } of edits) {
        const lag = lastTime - time - (last - seq)
        editFlags.write(writer, {
          count: ops.length,
          hasGap: seq !== next,
          hasLag: lag !== lastLag,
          hasNext: --left > 0,
        })
        if (seq !== next) writer.uint(seq - next)
        if (lag !== lastLag) writer.uint(lag)
        for (const op of ops) bytes.write(writer, op)
        next = seq + 1
        lastLag = lag
      }
    },
    read(reader) {
      const edits: Edit[] = []
      for (let seq = first, lag = 0; ; seq++) {
        const { count, hasGap, hasLag, hasNext } = editFlags.read(reader)
        if (hasGap) seq += reader.uint()
        if (hasLag) lag = reader.uint()
        const time = lastTime - lag - (last - seq)
        if (seq > last || time < 0) throw new MalformedError('a transaction lies outside its envelope')
        edits.push({ seq, time, ops: readItems(reader, bytes, count) })
        if (!hasNext) return edits
      }
    },
  }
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
  return key.seal(encode(bodyIn(span), edits), placeOf(object, span), random)
}

/** A part that does not open, or is malformed, holds nothing. Every reader finds the same. */
export function openPart(sealed: Uint8Array, object: ObjectKey, span: Span, key: BucketKey): readonly Edit[] {
  const plain = key.open(sealed, placeOf(object, span))
  return (plain && tryDecode(bodyIn(span), plain)) ?? []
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
