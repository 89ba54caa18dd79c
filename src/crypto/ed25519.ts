import { ed25519 } from '@noble/curves/ed25519.js'
import { hkdf } from '@noble/hashes/hkdf.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, concatBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { InvalidArgumentError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { deriveRecipient, wrapFor } from './hpke.ts'
import type { PrivateKeys, Suite } from './suite.ts'

const keyBytes = 32

interface Signer extends Pick<PrivateKeys, 'sign'> {
  readonly publicKey: Uint8Array
}

/** The part of a suite that is the same on every platform, given its way to sign with an Ed25519 private key. */
export function keysWith(signerOf: (privateKey: Uint8Array) => Signer): Pick<Suite, 'derive' | 'wrap'> {
  return {
    async derive(seed) {
      if (seed.length !== keyBytes) {
        throw new InvalidArgumentError(
          `A seed has ${keyBytes} bytes, not ${seed.length}. Give ${keyBytes} random bytes.`,
        )
      }
      const expand = (label: string): Uint8Array => hkdf(sha256, seed, undefined, utf8ToBytes(label), keyBytes)
      const { publicKey: verifyingKey, sign } = signerOf(expand('colony/1/signing'))
      const { publicKey, unwrap } = await deriveRecipient(expand('colony/1/agreement'))
      return { publicKeys: concatBytes(verifyingKey, publicKey), sign, unwrap }
    },

    async wrap(publicKeys, secret, context) {
      return publicKeys.length === 2 * keyBytes ? wrapFor(publicKeys.subarray(keyBytes), secret, context) : undefined
    },
  }
}

/** Gives an identity's verifying key in a library's form, or undefined if it is unusable. It remembers the latest. */
export function verifyingKeys<Key>(load: (raw: Uint8Array) => Key): (publicKeys: Uint8Array) => Key | undefined {
  /** Least recently used first. */
  const cached = new Map<string, Key>()
  return (publicKeys) => {
    if (publicKeys.length !== 2 * keyBytes) return undefined
    const raw = publicKeys.slice(0, keyBytes)
    const name = bytesToHex(raw)
    const key = cached.get(name) ?? (isUsable(raw) ? load(raw) : undefined)
    if (key === undefined) return undefined
    cached.delete(name)
    cached.set(name, key)
    if (cached.size > limits.verifyingKeys) cached.delete(cached.keys().next().value as string)
    return key
  }
}

/** Under a key of small order anyone can sign anything, and under one of mixed order libraries disagree. */
function isUsable(raw: Uint8Array): boolean {
  try {
    const point = ed25519.Point.fromBytes(raw)
    return !point.isSmallOrder() && point.isTorsionFree()
  } catch {
    return false
  }
}
