import { decodeUint8Array, encodeUint8Array, encodingLength } from 'uint8-varint'
import { MalformedError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'

/** Appends to a buffer that grows as needed. */
export class Writer {
  #buffer = new Uint8Array(1024)
  #length = 0

  uint(value: number): void {
    if (!Number.isSafeInteger(value) || value < 0) throw new RangeError(`${value} is not an unsigned integer`)
    const offset = this.#reserve(encodingLength(value))
    if (value < 128) this.#buffer[offset] = value
    else encodeUint8Array(value, this.#buffer, offset)
  }

  raw(bytes: Uint8Array): void {
    const offset = this.#reserve(bytes.length)
    this.#buffer.set(bytes, offset)
  }

  /** Writes the length of `text`, which must be ASCII, and then its bytes. */
  ascii(text: string): void {
    this.uint(text.length)
    const offset = this.#reserve(text.length)
    for (let index = 0; index < text.length; index++) this.#buffer[offset + index] = text.charCodeAt(index)
  }

  /** Writes the bytes that lower-case hexadecimal `text` spells, without making an array of them first. */
  hex(text: string): void {
    let offset = this.#reserve(text.length / 2)
    for (let index = 0; index < text.length; index += 2) {
      this.#buffer[offset++] = digit(text.charCodeAt(index)) * 16 + digit(text.charCodeAt(index + 1))
    }
  }

  /** Returns a copy of what was written, and starts afresh. */
  take(): Uint8Array {
    const written = this.#buffer.slice(0, this.#length)
    this.#length = 0
    if (this.#buffer.length > limits.maxChunkBytes) this.#buffer = new Uint8Array(1024)
    return written
  }

  #reserve(count: number): number {
    const offset = this.#length
    this.#length += count
    if (this.#length > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(this.#length, this.#buffer.length * 2))
      larger.set(this.#buffer)
      this.#buffer = larger
    }
    return offset
  }
}

function digit(charCode: number): number {
  return charCode - (charCode < 97 ? 48 : 87)
}

/** Reads untrusted bytes. Every read checks its bounds. */
export class Reader {
  readonly #buffer: Uint8Array
  #offset = 0

  constructor(buffer: Uint8Array) {
    // A plain view, so that a Node Buffer's different `slice` never leaks into decoded values.
    this.#buffer =
      buffer.constructor === Uint8Array ? buffer : new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length)
  }

  get remaining(): number {
    return this.#buffer.length - this.#offset
  }

  uint(): number {
    let value = this.#buffer[this.#offset] ?? 128
    if (value < 128) {
      this.#offset++
      return value
    }
    try {
      value = decodeUint8Array(this.#buffer, this.#offset)
    } catch {
      throw new MalformedError('a number is cut short or too long')
    }
    if (!Number.isSafeInteger(value)) throw new MalformedError('a number is too large')
    this.#skip(encodingLength(value))
    if ((this.#buffer[this.#offset - 1] ?? 0) > 127) throw new MalformedError('a number is padded')
    return value
  }

  /** A view, not a copy. */
  raw(count: number): Uint8Array {
    this.#skip(count)
    return this.#buffer.subarray(this.#offset - count, this.#offset)
  }

  #skip(count: number): void {
    if (count > this.remaining) throw new MalformedError('the data is cut short')
    this.#offset += count
  }
}
