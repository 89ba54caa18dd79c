import type { Random } from '../base/clock.ts'
import type { BucketId, Origin } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import {
  bytes,
  type Codec,
  type Decoded,
  encode,
  list,
  map,
  optional,
  string,
  struct,
  tryDecode,
  union,
} from '../wire/codec.ts'
import { objectId, shortText } from '../wire/fields.ts'

/** The section of an envelope that something is sealed for. It opens nowhere else. */
interface Place {
  readonly bucket: BucketId
  readonly origin: Origin
  readonly seq: number
}

/** Names are short, so without padding a length would tell them apart. */
const blockBytes = 256

/** A piece of a section that only readers of its bucket can open. */
class Sealed<T> {
  readonly #label: string
  readonly #inner: Codec<T>
  readonly #padded: Codec<{ readonly value: T; readonly padding: Uint8Array }>

  constructor(label: string, inner: Codec<T>) {
    this.#label = label
    this.#inner = inner
    this.#padded = struct({ value: inner, padding: bytes })
  }

  seal(value: T, key: BucketKey, place: Place, random: Random): Uint8Array {
    // At least half a block, so that the padding's own length always takes two bytes.
    const size = encode(this.#inner, value).length + blockBytes / 2
    const padding = new Uint8Array(blockBytes / 2 + ((blockBytes - (size % blockBytes)) % blockBytes))
    return key.seal(encode(this.#padded, { value, padding }), this.#nameOf(place), random)
  }

  open(sealed: Uint8Array, key: BucketKey, place: Place): T | undefined {
    const plain = key.open(sealed, this.#nameOf(place))
    return plain && tryDecode(this.#padded, plain)?.value
  }

  #nameOf({ bucket, origin, seq }: Place): string {
    return `${this.#label}/${bucket}/${origin}/${seq}`
  }
}

const operations = list(shortText, limits.maxOperationNames)
const named = struct({ object: objectId, name: shortText })

/** One assignment of the detailed policy. A subject is an identity, or a role as `roleSubject` spells it. */
export const rule = union({
  /** With no `on` it is about the whole bucket, and with no `operations` about all of them. */
  allow: { subject: string, on: optional(named), operations: optional(operations) },
  role: { subject: string, role: optional(string) },
  parent: { object: objectId, parent: optional(named) },
})
export type Rule = Decoded<typeof rule>

/** Per object, the operations that an envelope uses. It lets a reader judge the parts that it was not sent. */
export const claim = map(objectId, operations, limits.maxTransactionObjects)
export type Claim = Decoded<typeof claim>

export const sealedRule = new Sealed('rule', rule)
export const sealedClaim = new Sealed('claim', claim)

const rolePrefix = 'role '

export function roleSubject(name: string): string {
  return rolePrefix + name
}

export function roleIn(subject: string): string | undefined {
  return subject.startsWith(rolePrefix) ? subject.slice(rolePrefix.length) : undefined
}
