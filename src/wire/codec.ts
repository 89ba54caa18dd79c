import { MalformedError } from '../base/errors.ts'
import type { Id } from '../base/ids.ts'
import { Reader, Writer } from './bytes.ts'

/**
 * One type's binary form. Formats are built from the combinators below, so decoding is also validation: the result has
 * the declared type, or a `MalformedError` is thrown. No combinator is recursive, so input cannot choose its depth.
 */
export interface Codec<T> {
  write(writer: Writer, value: T): void
  read(reader: Reader): T
}

export type Decoded<C> = C extends Codec<infer T> ? T : never
type Shape = Record<string, Codec<unknown>>
type Fields<S extends Shape> = { readonly [K in keyof S]: Decoded<S[K]> }
type Tagged<V extends Record<string, Shape>> = { [K in keyof V]: { readonly type: K } & Fields<V[K]> }[keyof V]

const idleWriters: Writer[] = []

export function encode<T>(codec: Pick<Codec<T>, 'write'>, value: NoInfer<T>): Uint8Array {
  const writer = idleWriters.pop() ?? new Writer()
  codec.write(writer, value)
  const encoded = writer.take()
  idleWriters.push(writer)
  return encoded
}

export function decode<T>(codec: Codec<T>, encoded: Uint8Array): T {
  const reader = new Reader(encoded)
  const value = codec.read(reader)
  if (reader.remaining > 0) throw new MalformedError('there are bytes after the end')
  return value
}

/** For input that is to be skipped, not refused, when it is malformed. */
export function tryDecode<T>(codec: Codec<T>, encoded: Uint8Array): T | undefined {
  try {
    return decode(codec, encoded)
  } catch (error) {
    if (error instanceof MalformedError) return undefined
    throw error
  }
}

export const uint: Codec<number> = { write: (writer, value) => writer.uint(value), read: (reader) => reader.uint() }

/** A codec for `T` that is stored as `U`. `from` may throw a `MalformedError`. */
export function convert<T, U>(inner: Codec<U>, from: (stored: U) => T, to: (value: T) => U): Codec<T> {
  return { write: (writer, value) => inner.write(writer, to(value)), read: (reader) => from(inner.read(reader)) }
}

/** Refuses decoded values that break `rule`. */
export function checked<T>(inner: Codec<T>, holds: (value: T) => boolean, rule: string): Codec<T> {
  const check = (value: T): T => {
    if (!holds(value)) throw new MalformedError(rule)
    return value
  }
  return convert(inner, check, (value) => value)
}

export function oneOf<const T>(...values: readonly T[]): Codec<T> {
  const index = checked(uint, (stored) => stored < values.length, 'a tag is unknown')
  return convert(
    index,
    (stored) => values[stored] as T,
    (value) => values.indexOf(value),
  )
}

export const bool: Codec<boolean> = oneOf(false, true)

type Flags<Name extends string> = { readonly count: number } & { readonly [K in Name]: boolean }

/** A count and some booleans in one number. The last name is its lowest bit. */
export function flags<const Name extends string>(...names: readonly Name[]): Codec<Flags<Name>> {
  const lowestFirst = names.toReversed()
  return {
    write(writer, value) {
      let packed: number = value.count
      for (const name of names) packed = 2 * packed + Number(value[name])
      writer.uint(packed)
    },
    read(reader) {
      const value: Record<string, unknown> = {}
      let packed = reader.uint()
      for (const name of lowestFirst) {
        value[name] = packed % 2 === 1
        packed = Math.floor(packed / 2)
      }
      value.count = packed
      return value as Flags<Name>
    },
  }
}

/** Decodes to a view of the input. */
export const bytes: Codec<Uint8Array> = {
  write(writer, value) {
    writer.uint(value.length)
    writer.raw(value)
  },
  read: (reader) => reader.raw(reader.uint()),
}

export function fixed(length: number): Codec<Uint8Array> {
  return {
    write(writer, value) {
      if (value.length !== length) throw new RangeError(`expected ${length} bytes, not ${value.length}`)
      writer.raw(value)
    },
    read: (reader) => reader.raw(length),
  }
}

const hexDigits = [...'0123456789abcdef'].map((char) => char.charCodeAt(0))

export function id<T extends Id<string>>(length: number): Codec<T> {
  const codes = new Array<number>(length * 2).fill(0)
  return {
    write(writer, value) {
      if (value.length !== length * 2) throw new RangeError(`expected an ID of ${length} bytes`)
      writer.hex(value)
    },
    // Built in one piece: a string joined from pairs of digits is several times as large and slow to hash.
    read(reader) {
      let index = 0
      for (const byte of reader.raw(length)) {
        codes[index++] = hexDigits[byte >> 4] as number
        codes[index++] = hexDigits[byte & 15] as number
      }
      return String.fromCharCode(...codes) as T
    },
  }
}

const isShortAscii = /^[\t\n -~]{0,256}$/
const textEncoder = new TextEncoder()
const textDecoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

function decodeText(encoded: Uint8Array): string {
  try {
    return textDecoder.decode(encoded)
  } catch {
    throw new MalformedError('a string is not UTF-8')
  }
}

/** UTF-8, so a lone surrogate does not survive it. */
export const string: Codec<string> = {
  write(writer, value) {
    // The encoder's array costs more than the rest of a short message.
    if (isShortAscii.test(value)) writer.ascii(value)
    else bytes.write(writer, textEncoder.encode(value))
  },
  read: (reader) => decodeText(bytes.read(reader)),
}

export function optional<T>(inner: Codec<T>): Codec<T | undefined> {
  return {
    write(writer, value) {
      bool.write(writer, value !== undefined)
      if (value !== undefined) inner.write(writer, value)
    },
    read: (reader) => (bool.read(reader) ? inner.read(reader) : undefined),
  }
}

/** A decoded item is far larger than its bytes, so even a list with no limit of its own has this one. */
const maxItems = 2 ** 21

function checkCount(reader: Reader, count: number, maxCount: number): number {
  if (count > maxCount) throw new MalformedError(`a list has ${count} items, and may have ${maxCount}`)
  if (count > reader.remaining) throw new MalformedError('a list is cut short')
  return count
}

export function readItems<T>(reader: Reader, item: Codec<T>, count: number, maxCount = maxItems): T[] {
  const values: T[] = []
  for (let left = checkCount(reader, count, maxCount); left > 0; left--) values.push(item.read(reader))
  return values
}

export function list<T>(item: Codec<T>, maxCount = maxItems): Codec<readonly T[]> {
  return {
    write(writer, values) {
      writer.uint(values.length)
      for (const value of values) item.write(writer, value)
    },
    read: (reader) => readItems(reader, item, reader.uint(), maxCount),
  }
}

/** Keeps the order of the entries. */
export function map<K, V>(key: Codec<K>, value: Codec<V>, maxCount = maxItems): Codec<ReadonlyMap<K, V>> {
  return {
    write(writer, entries) {
      writer.uint(entries.size)
      for (const entry of entries) {
        key.write(writer, entry[0])
        value.write(writer, entry[1])
      }
    },
    read(reader) {
      const entries = new Map<K, V>()
      const count = checkCount(reader, reader.uint(), maxCount)
      for (let index = 0; index < count; index++) entries.set(key.read(reader), value.read(reader))
      if (entries.size < count) throw new MalformedError('a map repeats a key')
      return entries
    },
  }
}

/** The fields in the order written, without names. */
export function struct<S extends Shape>(shape: S): Codec<Fields<S>> {
  const fields = Object.entries(shape).map(([name, codec]) => ({ name, codec }))
  return {
    write(writer, value) {
      for (const { name, codec } of fields) codec.write(writer, value[name])
    },
    read(reader) {
      const value: Record<string, unknown> = {}
      for (const { name, codec } of fields) value[name] = codec.read(reader)
      return value as Fields<S>
    },
  }
}

/** Structs told apart by `type`. A variant's tag is its place in the list, so new ones go at the end. */
export function union<V extends Record<string, Shape>>(variants: V): Codec<Tagged<V>> {
  const tag = oneOf(...Object.keys(variants))
  const bodies = new Map(Object.entries(variants).map(([type, shape]) => [type, struct(shape)]))
  const bodyOf = (type: string): Codec<Fields<Shape>> => bodies.get(type) as Codec<Fields<Shape>>
  return {
    write(writer, value) {
      tag.write(writer, value.type as string)
      bodyOf(value.type as string).write(writer, value)
    },
    read(reader) {
      const type = tag.read(reader)
      return Object.assign(bodyOf(type).read(reader), { type }) as Tagged<V>
    },
  }
}
