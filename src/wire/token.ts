import { fromString, toString as toText } from 'uint8arrays'
import { InvalidArgumentError } from '../base/errors.ts'
import { type Codec, decode, encode } from './codec.ts'

/** A value as text that people copy: a prefix that names its kind and format, and then base64url. */
export class Token<T> {
  readonly #prefix: string
  readonly #codec: Codec<T>
  readonly #complain: (text: unknown) => string

  constructor(prefix: string, codec: Codec<T>, complain: (text: unknown) => string) {
    this.#prefix = prefix
    this.#codec = codec
    this.#complain = complain
  }

  format(value: T): string {
    return this.#prefix + toText(encode(this.#codec, value), 'base64url')
  }

  /** White space, which mail and files add, is ignored. */
  parse(text: unknown): T {
    try {
      const joined = (text as string).replace(/\s/g, '')
      if (!joined.startsWith(this.#prefix)) throw new Error(`it does not start with ${this.#prefix}`)
      return decode(this.#codec, fromString(joined.slice(this.#prefix.length), 'base64url'))
    } catch (cause) {
      throw new InvalidArgumentError(this.#complain(text), { cause })
    }
  }
}
