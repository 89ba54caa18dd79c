import { concatBytes, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Random } from '../base/clock.ts'
import { type BucketId, idBytes, type KeyEpoch, type ObjectId, type Principal } from '../base/ids.ts'
import { hash, keyedHash, toId } from './hash.ts'
import { symmetricFor } from './symmetric.ts'

export const secretBytes = 32
const nonceBytes = 24
const typeBytes = 4

/** A bucket's ID commits to its creator and to its first key. */
export function bucketIdOf(creator: Principal, firstEpoch: KeyEpoch): BucketId {
  return toId(hash('bucket', hexToBytes(creator), hexToBytes(firstEpoch)), idBytes.bucket)
}

/** The key of one epoch of one bucket. */
export class BucketKey {
  readonly secret: Uint8Array
  /** The hash of the secret, so whoever hands over a key cannot lie about which one it is. */
  readonly epoch: KeyEpoch
  readonly #partKey: Uint8Array

  constructor(secret: Uint8Array) {
    this.secret = secret
    this.epoch = toId(hash('key epoch', secret), idBytes.keyEpoch)
    this.#partKey = keyedHash('part key', secret)
  }

  /** Objects are named under a bucket's first key, so that their IDs outlive rotations. */
  objectId(type: string, name: string | readonly string[]): ObjectId {
    const digest = keyedHash('object name', this.secret, utf8ToBytes(JSON.stringify([type, name])))
    return this.#withType(toId(digest, idBytes.object - typeBytes), type)
  }

  /** A keeper is told only an object's ID, and servers must not be able to tell its type from that. */
  isOfType(object: ObjectId, type: string): boolean {
    return this.#withType(object.slice(0, -2 * typeBytes), type) === object
  }

  /** `place` is authenticated: the result opens nowhere else. */
  seal(plain: Uint8Array, place: string, random: Random): Uint8Array {
    const nonce = random(nonceBytes)
    const cipher = symmetricFor(plain.length).cipher(this.#partKey, nonce, utf8ToBytes(place))
    return concatBytes(nonce, cipher.encrypt(plain))
  }

  open(sealed: Uint8Array, place: string): Uint8Array | undefined {
    try {
      const cipher = symmetricFor(sealed.length).cipher(
        this.#partKey,
        sealed.subarray(0, nonceBytes),
        utf8ToBytes(place),
      )
      return cipher.decrypt(sealed.subarray(nonceBytes))
    } catch {
      return undefined
    }
  }

  #withType(head: string, type: string): ObjectId {
    return (head + toId(keyedHash('object type', this.secret, utf8ToBytes(head + type)), typeBytes)) as ObjectId
  }
}
