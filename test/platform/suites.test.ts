import { Aes256Gcm, CipherSuite, DhkemX25519HkdfSha256, HkdfSha256 } from '@hpke/core'
import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js'
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js'
import { hkdf } from '@noble/hashes/hkdf.js'
import { sha256, sha512 } from '@noble/hashes/sha2.js'
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { expect, test } from 'vitest'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { portable } from '../../src/crypto/symmetric.ts'
import { browserSuite } from '../../src/platform/browser-suite.ts'
import { nodeSuite } from '../../src/platform/node-suite.ts'
import { nodeSymmetric } from '../../src/platform/node-symmetric.ts'
import { systemRandom } from '../../src/platform/system-random.ts'

const seed = new Uint8Array(32).fill(1)
const [alice, bob] = await Promise.all([nodeSuite.derive(seed), nodeSuite.derive(new Uint8Array(32).fill(2))])
const [message, secret, context] = ['message', 'secret', 'context'].map(utf8ToBytes)

const flipped = (bytes, index) => bytes.with(index, bytes.at(index) ^ 1)

test('other libraries derive the same keys from a seed, and open what is wrapped for them', async () => {
  const expand = (label) => hkdf(sha256, seed, undefined, utf8ToBytes(label), 32)
  const signingKey = expand('colony/1/signing')
  const hpke = new CipherSuite({ kem: new DhkemX25519HkdfSha256(), kdf: new HkdfSha256(), aead: new Aes256Gcm() })
  const recipientKey = await hpke.kem.deriveKeyPair(expand('colony/1/agreement'))
  const agreementKey = new Uint8Array(await hpke.kem.serializePublicKey(recipientKey.publicKey))
  expect(alice.publicKeys).toEqual(concatBytes(ed25519.getPublicKey(signingKey), agreementKey))
  expect(alice.sign(message)).toEqual(ed25519.sign(message, signingKey))

  const wrapped = await nodeSuite.wrap(alice.publicKeys, secret, context)
  const parameters = { recipientKey, enc: wrapped.slice(0, 32), info: utf8ToBytes('colony/1/wrap') }
  expect(new Uint8Array(await hpke.open(parameters, wrapped.slice(32), context))).toEqual(secret)
})

test('a seed of the wrong length is refused', async () => {
  await expect(nodeSuite.derive(new Uint8Array(31))).rejects.toThrow(InvalidArgumentError)
})

test('a signature holds only for its signer and its message', () => {
  const signature = alice.sign(message)
  expect(nodeSuite.verify(alice.publicKeys, message, signature)).toBe(true)
  expect(nodeSuite.verify(bob.publicKeys, message, signature)).toBe(false)
  expect(nodeSuite.verify(alice.publicKeys, flipped(message, 0), signature)).toBe(false)
  for (const wrong of [flipped(signature, 0), flipped(signature, 40), signature.subarray(1), new Uint8Array()]) {
    expect(nodeSuite.verify(alice.publicKeys, message, wrong)).toBe(false)
  }
})

test('unusable keys verify nothing and wrap nothing', async () => {
  // The neutral point, as a key and as a signature, satisfies Ed25519's equation for every message.
  const neutral = new Uint8Array(64).with(0, 1)
  expect(nodeSuite.verify(neutral, message, neutral)).toBe(false)
  expect(nodeSuite.verify(new Uint8Array(64).fill(255), message, neutral)).toBe(false)
  expect(nodeSuite.verify(alice.publicKeys.subarray(0, 32), message, alice.sign(message))).toBe(false)
  for (const keys of [new Uint8Array(64), new Uint8Array(64).with(32, 1), alice.publicKeys.subarray(1)]) {
    expect(await nodeSuite.wrap(keys, secret, context)).toBeUndefined()
  }
})

test('a wrapped secret opens only whole, for its recipient and in its context', async () => {
  const wrapped = await nodeSuite.wrap(alice.publicKeys, secret, context)
  const view = Buffer.concat([message, wrapped]).subarray(message.length)
  expect(await alice.unwrap(view, context)).toEqual(secret)
  expect(await nodeSuite.wrap(alice.publicKeys, secret, context)).not.toEqual(wrapped)
  expect(await bob.unwrap(wrapped, context)).toBeUndefined()
  expect(await alice.unwrap(wrapped, message)).toBeUndefined()
  const cut = [0, 31, 32, 40].map((length) => wrapped.subarray(0, length))
  for (const wrong of [flipped(wrapped, 0), flipped(wrapped, -1), new Uint8Array(wrapped.length), ...cut]) {
    expect(await alice.unwrap(wrong, context)).toBeUndefined()
  }
})

const verdicts = async (...signed) => [
  nodeSuite.verify(...signed),
  browserSuite.verify(...signed),
  await browserSuite.verifyAhead(...signed),
]

test('a browser derives the same identity, signs alike, and judges alike', async () => {
  const inBrowser = await browserSuite.derive(seed)
  const signature = inBrowser.sign(message)
  expect([inBrowser.publicKeys, signature]).toEqual([alice.publicKeys, alice.sign(message)])
  expect(await inBrowser.unwrap(await nodeSuite.wrap(alice.publicKeys, secret, context), context)).toEqual(secret)
  expect(await verdicts(alice.publicKeys, message, signature)).toEqual([true, true, true])
  const wrongs = [flipped(signature, 0), flipped(signature, 40), new Uint8Array(64).fill(255), signature.subarray(1)]
  for (const wrong of wrongs) expect(await verdicts(alice.publicKeys, message, wrong)).toEqual([false, false, false])
})

test.each(['key', 'R'])('a signature whose %s has a part of small order is refused on every platform', async (part) => {
  const { BASE, Fn, fromHex } = ed25519.Point
  const taint = (point, name) => (name === part ? point.add(fromHex(ED25519_TORSION_SUBGROUP[1])) : point).toBytes()
  const key = taint(BASE.multiply(5n), 'key')
  // With a tainted key, OpenSSL takes one such signature in eight.
  for (let nonce = 1n; nonce <= 24n; nonce++) {
    const R = taint(BASE.multiply(nonce), 'R')
    const challenge = Fn.create(bytesToNumberLE(sha512(concatBytes(R, key, message))))
    const signature = concatBytes(R, numberToBytesLE(Fn.create(nonce + challenge * 5n), 32))
    expect(ed25519.verify(signature, message, key)).toBe(true)
    expect(await verdicts(concatBytes(key, key), message, signature)).toEqual([false, false, false])
  }
})

test("Node's own hash and cipher give the bytes of the portable ones, and refuse what those do", () => {
  // Views at an odd offset, as those of a frame are.
  const bytes = (length) => systemRandom(length + 1).subarray(1)
  const [key, nonce] = [bytes(32), bytes(24)]
  const [native, plain] = [nodeSymmetric, portable].map((one) => () => one.cipher(key, nonce, context))
  for (const length of [0, 1, 64, 1023, 70_001]) {
    const text = bytes(length)
    const sealed = native().encrypt(text)

    expect(sealed).toEqual(plain().encrypt(text))
    expect(native().decrypt(sealed)).toEqual(text)
    expect(nodeSymmetric.digest([context, text])).toEqual(portable.digest([context, text]))
    for (const broken of [flipped(sealed, 0), flipped(sealed, -1), sealed.subarray(0, -1), sealed.subarray(0, 12)])
      expect(() => native().decrypt(broken)).toThrow()
    expect(() => nodeSymmetric.cipher(key, nonce, message).decrypt(sealed)).toThrow()
  }
})
