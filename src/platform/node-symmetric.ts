import { createCipheriv, createDecipheriv, createHash, getCiphers } from 'node:crypto'
import { endianness } from 'node:os'
import { hchacha } from '@noble/ciphers/chacha.js'
import { concatBytes, u8, u32 } from '@noble/ciphers/utils.js'
import type { Symmetric } from '../crypto/symmetric.ts'

const algorithm = 'chacha20-poly1305'
const authTagLength = 16
const sigma = u32(new TextEncoder().encode('expand 32-byte k'))

/** Some builds of Node lack the cipher, and `hchacha` takes little-endian words. */
export const isSupported = getCiphers().includes(algorithm) && endianness() === 'LE'

/** OpenSSL has only the short nonce. XChaCha is that cipher under a key which HChaCha20 derives from the nonce's start. */
function shorten(key: Uint8Array, nonce: Uint8Array): [key: Uint8Array, nonce: Uint8Array] {
  const derived = new Uint32Array(8)
  // Copies, since a view of words must be aligned.
  hchacha(sigma, u32(Uint8Array.from(key)), u32(Uint8Array.from(nonce.subarray(0, 16))), derived)
  return [u8(derived), concatBytes(new Uint8Array(4), nonce.subarray(16))]
}

export const nodeSymmetric: Symmetric = {
  digest: (pieces) =>
    new Uint8Array(pieces.reduce((state, piece) => state.update(piece), createHash('sha256')).digest()),

  cipher: (key, nonce, associated) => ({
    encrypt(plain) {
      const cipher = createCipheriv(algorithm, ...shorten(key, nonce), { authTagLength })
      cipher.setAAD(associated, { plaintextLength: plain.length })
      return concatBytes(cipher.update(plain), cipher.final(), cipher.getAuthTag())
    },
    decrypt(sealed) {
      const text = sealed.subarray(0, -authTagLength)
      const decipher = createDecipheriv(algorithm, ...shorten(key, nonce), { authTagLength })
      decipher.setAAD(associated, { plaintextLength: text.length }).setAuthTag(sealed.subarray(text.length))
      const plain = decipher.update(text)
      decipher.final()
      return new Uint8Array(plain.buffer, plain.byteOffset, plain.length)
    },
  }),
}
