import type { Bucket, CounterReference, LogReference } from '../../src/index.ts'

/** It is in every object's name and every value, so finding it on a server or a link is finding plaintext. */
export const plainMark = '~in the clear~'

const mark = Buffer.from(plainMark)

export function holdsPlaintext(bytes: Uint8Array): boolean {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).includes(mark)
}

/** A log and a counter that every transaction writes together. */
export interface Pair {
  readonly log: LogReference<string>
  readonly counter: CounterReference
}

/** The objects are dealt over the buckets, so that causality and atomicity are tested across them. */
export function pairsIn(buckets: readonly Bucket[], count: number): Pair[] {
  return Array.from({ length: count }, (_, object) => {
    const bucket = buckets[object % buckets.length] as Bucket
    return { log: bucket.log<string>(plainMark + object), counter: bucket.counter(`${plainMark}${object} count`) }
  })
}

export function idsIn(log: readonly string[]): string[] {
  return log.map((entry) => entry.slice(plainMark.length))
}
