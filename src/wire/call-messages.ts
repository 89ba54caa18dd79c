import { limits } from '../base/limits.ts'
import { hash } from '../crypto/hash.ts'
import { bool, bytes, type Decoded, encode, list, map, oneOf, string, struct, union } from './codec.ts'
import { envelope } from './envelope-codec.ts'
import * as field from './fields.ts'
import { permit } from './permit.ts'

const terms = {
  caller: field.principal,
  /** The base of the caller's snapshot. */
  base: field.vector,
  /** Whether to run even if the core has a later base. */
  mayLag: bool,
  /** A key for this call alone, wrapped for each core identity that may run it. */
  keys: map(field.principal, bytes, limits.maxCores),
  /** An `invocation`, under that key. */
  sealed: bytes,
}
const unsignedCall = struct(terms)

/** A request that only a core can answer. Borders and group members pass it on. */
export const call = union({
  /** Runs a procedure. Those who pass it on can neither read nor answer it. */
  procedure: { ...terms, signature: field.signature },
  /** Asks for the core's base. */
  base: {},
  /** Asks which buckets the permit's signer may read. The permit is for `anyBucket`. */
  buckets: { permit },
  /** Asks which of the signer's transactions on these objects, after `since` and up to `dots`, have a stamp under `through`. */
  stamped: {
    permit,
    dots: field.dots,
    since: map(field.objectId, field.vector, limits.maxTransactionObjects),
    through: field.vector,
  },
})

export const invocation = struct({ name: field.shortText, json: string, tail: list(envelope) })

export const answer = union({
  /** An `outcome`, under the call's key. */
  sealed: { sealed: bytes },
  /** The core's base, which for a procedure is later than the caller's. */
  later: { base: field.vector },
  /** It could not be run now. */
  declined: { reason: field.shortText },
  buckets: {
    buckets: list(
      struct({ id: field.bucketId, creator: field.principal, right: oneOf('read', 'write', 'keep', 'own') }),
      limits.maxListedBuckets,
    ),
  },
  /** Those in `dots` do. Of the further ones in `doubtful`, the entries that would tell have been pruned. */
  stamped: { dots: field.dots, doubtful: field.dots },
})

export const outcome = union({
  /** Per object, its encoded operations. An empty `json` is no value. */
  returned: { json: string, writes: map(field.objectKey, list(bytes), limits.maxTransactionObjects) },
  threw: { name: field.shortText, message: field.shortText },
})

export type Call = Decoded<typeof call>
export type ProcedureCall = Extract<Call, { type: 'procedure' }>
export type Answer = Decoded<typeof answer>
export type Outcome = Decoded<typeof outcome>

export const declined = (reason: string): Answer => ({ type: 'declined', reason })

export function callDigest(unsigned: Decoded<typeof unsignedCall>): Uint8Array {
  return hash('call', encode(unsignedCall, unsigned))
}

/** What a sealed piece of a call is authenticated with, so that it opens only as that piece of that caller's call. */
export function callPlace(piece: 'invocation' | 'outcome', { caller }: Pick<ProcedureCall, 'caller'>): string {
  return `${piece}/${caller}`
}

/** The context that a call's key is wrapped in. No bucket's ID has this length. */
export const callContext = new TextEncoder().encode('colony call')
