import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Id } from '../base/ids.ts'
import { symmetricFor } from './symmetric.ts'

/** Every use of a hash has its own label, so that no hash made for one use passes for another. */
type Use =
  | 'origin'
  | 'bucket'
  | 'key epoch'
  | 'part key'
  | 'object name'
  | 'object type'
  | 'part'
  | 'envelope'
  | 'permit'
  | 'group'
  | 'invite proof'
  | 'seat'
  | 'call'
  | 'view'
  | 'initial'
  | 'client'
  | 'token'

const labels = new Map<Use, Uint8Array>()

function label(use: Use): Uint8Array {
  const known = labels.get(use) ?? utf8ToBytes(`colony/1/${use}\0`)
  labels.set(use, known)
  return known
}

/** SHA-256. All of `pieces` but the last must have a fixed length. */
export function hash(use: Use, ...pieces: readonly Uint8Array[]): Uint8Array {
  return symmetricFor(pieces.at(-1)?.length ?? 0).digest([label(use), ...pieces])
}

/** HMAC-SHA-256. */
export function keyedHash(use: Use, key: Uint8Array, message: Uint8Array = new Uint8Array()): Uint8Array {
  return hmac.create(sha256, key).update(label(use)).update(message).digest()
}

export function toId<T extends Id<string>>(digest: Uint8Array, bytes: number): T {
  return bytesToHex(digest.subarray(0, bytes)) as T
}
