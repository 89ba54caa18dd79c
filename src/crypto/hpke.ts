import { Aes256Gcm, CipherSuite, HkdfSha256, HpkeError } from '@hpke/core'
import { DhkemX25519HkdfSha256 } from '@hpke/dhkem-x25519'
import { concatBytes } from '@noble/hashes/utils.js'
import type { PrivateKeys } from './suite.ts'

// The X25519 of @hpke/core is WebCrypto's, which early releases of Node 20.19 warn about and older browsers lack.
const hpke = new CipherSuite({ kem: new DhkemX25519HkdfSha256(), kdf: new HkdfSha256(), aead: new Aes256Gcm() })
const info = new TextEncoder().encode('colony/1/wrap')

interface Recipient extends Pick<PrivateKeys, 'unwrap'> {
  readonly publicKey: Uint8Array
}

/** The X25519 key pair that RFC 9180 derives from `material`. */
export async function deriveRecipient(material: Uint8Array): Promise<Recipient> {
  const recipientKey = await hpke.kem.deriveKeyPair(bufferOf(material))
  return {
    publicKey: new Uint8Array(await hpke.kem.serializePublicKey(recipientKey.publicKey)),
    unwrap: (wrapped, context) =>
      unlessRefused(async () => {
        const enc = bufferOf(wrapped.subarray(0, hpke.kem.encSize))
        const sealed = bufferOf(wrapped.subarray(hpke.kem.encSize))
        return new Uint8Array(await hpke.open({ recipientKey, enc, info }, sealed, bufferOf(context)))
      }),
  }
}

/** HPKE in base mode, with `context` as associated data. Gives the encapsulated key followed by the ciphertext. */
export function wrapFor(
  publicKey: Uint8Array,
  secret: Uint8Array,
  context: Uint8Array,
): Promise<Uint8Array | undefined> {
  return unlessRefused(async () => {
    const recipientPublicKey = await hpke.kem.deserializePublicKey(bufferOf(publicKey))
    const { enc, ct } = await hpke.seal({ recipientPublicKey, info }, bufferOf(secret), bufferOf(context))
    return concatBytes(new Uint8Array(enc), new Uint8Array(ct))
  })
}

async function unlessRefused(operation: () => Promise<Uint8Array>): Promise<Uint8Array | undefined> {
  try {
    return await operation()
  } catch (error) {
    if (error instanceof HpkeError) return undefined
    throw error
  }
}

/** A copy, since `bytes` is often a view of a larger buffer. */
function bufferOf(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer
}
