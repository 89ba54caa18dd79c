import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js'
import { idBytes, type Origin, type Principal } from '../base/ids.ts'
import { hash, toId } from './hash.ts'
import type { PrivateKeys, Suite } from './suite.ts'

export const seedBytes = 32
export const saltBytes = 8

export interface Identity {
  readonly id: Principal
  readonly keys: PrivateKeys
}

export async function identityFrom(suite: Suite, seed: Uint8Array): Promise<Identity> {
  const keys = await suite.derive(seed)
  return { id: bytesToHex(keys.publicKeys) as Principal, keys }
}

/** An origin is derived from its author, so nobody can sign under another's. */
export function originOf(author: Principal, salt: Uint8Array): Origin {
  return toId(hash('origin', hexToBytes(author), salt), idBytes.origin)
}
