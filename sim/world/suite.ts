import { equalBytes } from '@noble/ciphers/utils.js'
import { concatBytes } from '@noble/hashes/utils.js'
import type { Suite } from '../../src/crypto/suite.ts'

const halfBytes = 32

/**
 * Stands in for the public-key operations, which would take most of a run and whose HPKE settles on other threads.
 * It protects nothing: a signature is the signer's key beside the digest. Hashing and sealing are the real ones.
 */
export function standInSuite(signsWrongly: () => boolean): Suite {
  return {
    async derive(seed) {
      return {
        publicKeys: concatBytes(seed, seed),
        sign: (digest) => concatBytes(signsWrongly() ? new Uint8Array(halfBytes) : seed, digest),
        unwrap: async (wrapped, context) => {
          const label = concatBytes(seed, context)
          return equalBytes(wrapped.subarray(0, label.length), label) ? wrapped.slice(label.length) : undefined
        },
      }
    },
    verify: (publicKeys, digest, signature) =>
      equalBytes(signature, concatBytes(publicKeys.subarray(0, halfBytes), digest)),
    wrap: async (publicKeys, secret, context) => concatBytes(publicKeys.subarray(halfBytes), context, secret),
  }
}
