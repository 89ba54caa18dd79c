import fc from 'fast-check'
import { expect, test } from 'vitest'
import { MalformedError } from '../../src/base/errors.ts'
import {
  bool,
  bytes,
  checked,
  convert,
  decode,
  encode,
  fixed,
  id,
  list,
  map,
  oneOf,
  optional,
  string,
  struct,
  tryDecode,
  uint,
  union,
} from '../../src/wire/codec.ts'
import { fuzzCodec } from '../support/fuzz.ts'

const boundaries = [7, 14, 21, 28, 31, 32, 35, 42, 49].flatMap((bits) => [2 ** bits - 1, 2 ** bits])
const uints = fc.oneof(fc.maxSafeNat(), fc.nat(300), fc.constantFrom(...boundaries))
const strings = fc.string({ unit: 'binary' })
const fourBytes = fc.uint8Array({ minLength: 4, maxLength: 4 })
const even = checked(uint, (n) => n % 2 === 0, 'a number is odd')
const shape = union({ dot: {}, line: { length: uint, label: optional(string) } })
const shapes = fc.oneof(
  fc.constant({ type: 'dot' }),
  fc.record({ type: fc.constant('line'), length: uints, label: fc.option(strings, { nil: undefined }) }),
)

test.each([
  ['uint', uint, uints],
  ['bool', bool, fc.boolean()],
  ['oneOf', oneOf('a', 7, null), fc.constantFrom('a', 7, null)],
  ['bytes', bytes, fc.uint8Array()],
  ['fixed', fixed(4), fourBytes],
  ['id', id(4), fourBytes.map((raw) => Buffer.from(raw).toString('hex'))],
  ['string', string, strings],
  ['convert', convert(uint, BigInt, Number), uints.map(BigInt)],
  ['checked', even, fc.nat().map((n) => n * 2)],
  ['optional', optional(uint), fc.option(uints, { nil: undefined })],
  ['list', list(list(uint)), fc.array(fc.array(uints, { maxLength: 3 }))],
  ['map', map(string, bool), fc.array(fc.tuple(strings, fc.boolean())).map((entries) => new Map(entries))],
  ['struct', struct({ n: uint, raw: bytes }), fc.record({ n: uints, raw: fc.uint8Array() })],
  ['union', shape, shapes],
])('%s round-trips, and throws only MalformedError on truncated, oversized and random input', (_, codec, values) => {
  fuzzCodec(codec, values)
})

test.each([
  ['a number is padded', uint, [0x80, 0]],
  ['a number is too large', uint, [...new Array(7).fill(0x80), 0x10]],
  ['cut short or too long', uint, [...new Array(8).fill(0x80), 1]],
  ['a tag is unknown', bool, [2]],
  ['a tag is unknown', shape, [2]],
  ['a number is odd', even, [3]],
  ['not UTF-8', string, [3, 0xed, 0xa0, 0x80]],
  ['the data is cut short', bytes, [...encode(uint, 2 ** 40), 1]],
  ['a list is cut short', list(struct({})), [...encode(uint, 2 ** 20)]],
  ['a list has 3 items, and may have 2', list(uint, 2), [3, 1, 1, 1]],
  ['a list has 2 items, and may have 1', map(uint, uint, 1), [2, 1, 1, 2, 2]],
  ['a map repeats a key', map(uint, uint), [2, 1, 1, 1, 2]],
  ['bytes after the end', uint, [1, 1]],
])('a refusal says "%s"', (message, codec, input) => {
  expect(() => decode(codec, Uint8Array.from(input))).toThrow(MalformedError)
  expect(() => decode(codec, Uint8Array.from(input))).toThrow(message)
})

test.each([
  [-1, uint],
  [0.5, uint],
  [2 ** 53, uint],
  ['c', oneOf('a', 'b')],
  ['abc', id(4)],
  [new Uint8Array(3), fixed(4)],
])('%s is refused by a codec that cannot hold it, and the next encoding is clean', (value, codec) => {
  expect(() => encode(struct({ first: uint, value: codec }), { first: 9, value })).toThrow(RangeError)
  expect(encode(uint, 1)).toEqual(Uint8Array.of(1))
})

test('the format is a tag, then the fields in order', () => {
  expect([...encode(shape, { type: 'line', length: 300, label: 'é' })]).toEqual([1, 0xac, 2, 1, 2, 0xc3, 0xa9])
})

test('a leading byte order mark survives', () => {
  expect(decode(string, encode(string, '\ufeffa'))).toBe('\ufeffa')
})

test('a codec may encode while it is being encoded, beyond any buffer size', () => {
  const wrapped = convert(
    bytes,
    (raw) => decode(string, raw),
    (text) => encode(string, text),
  )
  const texts = ['a', 'b'.repeat(100_000), 'c']
  expect(decode(list(wrapped), encode(list(wrapped), texts))).toEqual(texts)
})

test('a slice of a Buffer decodes to plain bytes from within its bounds', () => {
  const buffer = Buffer.from([9, 2, 7, 8, 9])
  expect(decode(bytes, buffer.subarray(1, 4))).toStrictEqual(Uint8Array.of(7, 8))
  expect(() => decode(bytes, buffer.subarray(1, 3))).toThrow(MalformedError)
})

test('tryDecode skips malformed input but does not hide a bug', () => {
  expect(tryDecode(bool, Uint8Array.of(2))).toBeUndefined()
  const buggy = convert(uint, (n) => n.missing(), Number)
  expect(() => tryDecode(buggy, Uint8Array.of(2))).toThrow(TypeError)
})
