import { createPrivateKey, createPublicKey, hkdfSync, type KeyObject, sign, verify } from 'node:crypto'
import { ed25519 } from '@noble/curves/ed25519.js'
import { concatBytes } from '@noble/hashes/utils.js'
import { InvalidArgumentError } from '../base/errors.ts'
import { deriveRecipient, wrapFor } from '../crypto/hpke.ts'
import type { Suite } from '../crypto/suite.ts'

const keyBytes = 32
const maxCachedKeys = 4096
/** What precedes an Ed25519 private key in PKCS #8 (RFC 8410). */
const pkcs8Header = Buffer.from('302e020100300506032b657004220420', 'hex')

/** Imported public keys, least recently used first. */
const cachedKeys = new Map<string, KeyObject>()

export const nodeSuite: Suite = {
  async derive(seed) {
    if (seed.length !== keyBytes) {
      throw new InvalidArgumentError(`A seed has ${keyBytes} bytes, not ${seed.length}. Give ${keyBytes} random bytes.`)
    }
    const pkcs8 = Buffer.concat([pkcs8Header, expand(seed, 'colony/1/signing')])
    const signingKey = createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' })
    const verifyingKey = createPublicKey(signingKey).export({ format: 'der', type: 'spki' }).subarray(-keyBytes)
    const { publicKey, unwrap } = await deriveRecipient(expand(seed, 'colony/1/agreement'))
    return {
      publicKeys: concatBytes(verifyingKey, publicKey),
      sign: (message) => new Uint8Array(sign(null, message, signingKey)),
      unwrap,
    }
  },

  verify(publicKeys, message, signature) {
    if (publicKeys.length !== 2 * keyBytes) return false
    const key = importedKey(publicKeys.subarray(0, keyBytes))
    return key !== undefined && verify(null, message, key, signature)
  },

  async wrap(publicKeys, secret, context) {
    return publicKeys.length === 2 * keyBytes ? wrapFor(publicKeys.subarray(keyBytes), secret, context) : undefined
  },
}

function expand(seed: Uint8Array, label: string): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', seed, '', label, keyBytes))
}

function importedKey(raw: Uint8Array): KeyObject | undefined {
  const x = Buffer.from(raw).toString('base64url')
  let key = cachedKeys.get(x)
  if (key === undefined) {
    if (!isUsable(raw)) return undefined
    key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' })
  }
  cachedKeys.delete(x)
  cachedKeys.set(x, key)
  if (cachedKeys.size > maxCachedKeys) cachedKeys.delete(cachedKeys.keys().next().value as string)
  return key
}

/** OpenSSL takes a key of small order, under which anyone can sign anything. */
function isUsable(raw: Uint8Array): boolean {
  try {
    return !ed25519.Point.fromBytes(raw).isSmallOrder()
  } catch {
    return false
  }
}
