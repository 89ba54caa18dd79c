import { createPrivateKey, createPublicKey, sign, verify } from 'node:crypto'
import { keysWith, verifyingKeys } from '../crypto/ed25519.ts'
import type { Suite } from '../crypto/suite.ts'

/** What precedes an Ed25519 private key in PKCS #8 (RFC 8410). */
const pkcs8Header = Buffer.from('302e020100300506032b657004220420', 'hex')

const keyOf = verifyingKeys((raw) =>
  createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(raw).toString('base64url') }, format: 'jwk' }),
)

export const nodeSuite: Suite = {
  ...keysWith((privateKey) => {
    const key = createPrivateKey({ key: Buffer.concat([pkcs8Header, privateKey]), format: 'der', type: 'pkcs8' })
    return {
      publicKey: createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-privateKey.length),
      sign: (message) => new Uint8Array(sign(null, message, key)),
    }
  }),

  verify(publicKeys, message, signature) {
    const key = keyOf(publicKeys)
    return key !== undefined && verify(null, message, key, signature)
  },
}
