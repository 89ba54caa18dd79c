import { ed25519 } from '@noble/curves/ed25519.js'
import { keysWith, verifyingKeys } from '../crypto/ed25519.ts'
import type { Suite } from '../crypto/suite.ts'

const keyOf = verifyingKeys<{ readonly raw: Uint8Array; imported?: Promise<CryptoKey> }>((raw) => ({ raw }))

/** WebCrypto is many times as fast as JavaScript, but never answers in the same turn, so it can only work ahead. */
export const browserSuite: Suite = {
  ...keysWith((privateKey) => ({
    publicKey: ed25519.getPublicKey(privateKey),
    sign: (message) => ed25519.sign(message, privateKey),
  })),

  verify(publicKeys, message, signature) {
    const key = keyOf(publicKeys)
    if (key === undefined || signature.length !== ed25519.lengths.signature) return false
    // This library overlooks a component of small order in R. OpenSSL does not, and all nodes must judge alike.
    const isPure = (): boolean => ed25519.Point.fromBytes(signature.subarray(0, key.raw.length)).isTorsionFree()
    return ed25519.verify(signature, message, key.raw, { zip215: false }) && isPure()
  },

  async verifyAhead(publicKeys, message, signature) {
    const key = keyOf(publicKeys)
    if (key === undefined) return false
    try {
      key.imported ??= crypto.subtle.importKey('raw', key.raw.slice(), 'Ed25519', false, ['verify'])
      return await crypto.subtle.verify('Ed25519', await key.imported, signature.slice(), message.slice())
    } catch {
      // This browser has no Ed25519.
      return false
    }
  },
}
