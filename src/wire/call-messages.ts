import { limits } from '../base/limits.ts'
import { hash } from '../crypto/hash.ts'
import { bool, bytes, type Decoded, encode, list, map, string, struct, union } from './codec.ts'
import { envelope } from './envelope.ts'
import * as field from './fields.ts'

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

/** A request to run a procedure. Borders and group members pass it on, and can neither read nor answer it. */
export const call = struct({ ...terms, signature: field.signature })

export const invocation = struct({ name: field.shortText, json: string, tail: list(envelope) })

export const answer = union({
  /** An `outcome`, under the call's key. */
  sealed: { sealed: bytes },
  /** The core has this later base. */
  later: { base: field.vector },
  /** It could not be run now. */
  declined: { reason: field.shortText },
})

export const outcome = union({
  /** Per object, its encoded operations. An empty `json` is no value. */
  returned: { json: string, writes: map(field.objectKey, list(bytes), limits.maxTransactionObjects) },
  threw: { name: field.shortText, message: field.shortText },
})

export type Call = Decoded<typeof call>
export type Answer = Decoded<typeof answer>
export type Outcome = Decoded<typeof outcome>

export const declined = (reason: string): Answer => ({ type: 'declined', reason })

export function callDigest(unsigned: Omit<Call, 'signature'>): Uint8Array {
  return hash('call', encode(unsignedCall, unsigned))
}

/** What a sealed piece of a call is authenticated with, so that it opens only as that piece of that caller's call. */
export function callPlace(piece: 'invocation' | 'outcome', { caller }: Pick<Call, 'caller'>): string {
  return `${piece}/${caller}`
}

/** The context that a call's key is wrapped in. No bucket's ID has this length. */
export const callContext = new TextEncoder().encode('colony call')
