import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { InvalidArgumentError, MalformedError } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import { capture, valueCodec } from '../../src/crdt/value.ts'
import { decode, encode, string } from '../../src/wire/codec.ts'
import { check } from '../support/fuzz.ts'

const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth)
const received = (value) => decode(valueCodec, encode(valueCodec, value))

test('the author and a receiver hold the same value, with keys in the same order', () => {
  const awkward = [[-0], [{ b: 1, 10: 2, 9: 3, a: 4 }], [{ '\ud800': '\udfff' }], ['\ufeff'], [1e21]]
  const property = fc.property(fc.jsonValue({ stringUnit: 'binary' }), (input) => {
    const value = capture(input)
    expect(value.data).toEqual(JSON.parse(JSON.stringify(input)))
    expect(received(value)).toStrictEqual(value)
    expect(JSON.stringify(received(value).data)).toBe(JSON.stringify(value.data))
  })
  fc.assert(property, { seed: 1, examples: awkward })
})

test('the order in which keys were written does not matter', () => {
  check(
    fc.property(fc.dictionary(fc.string(), fc.integer()), (input) => {
      expect(capture(Object.fromEntries(Object.entries(input).reverse())).json).toBe(capture(input).json)
    }),
  )
})

test('a value is captured at the call, and only the captured one is frozen', () => {
  const input = { list: [{ n: 1 }], absent: undefined }
  const value = capture(input)
  input.list[0].n = 2
  for (const { data } of [value, received(value)]) {
    expect(data).toStrictEqual({ list: [{ n: 1 }] })
    expect([data, data.list, data.list[0]].every(Object.isFrozen)).toBe(true)
  }
})

test('__proto__ is an ordinary key', () => {
  const { data } = received(capture(JSON.parse('{"__proto__":{"admin":true}}')))
  expect(Object.keys(data)).toEqual(['__proto__'])
  expect(data.admin).toBeUndefined()
})

test('objects from another realm, without a prototype or used twice are values', () => {
  const bare = Object.create(null)
  expect(capture([runInNewContext('({ a: [1] })'), bare, bare]).json).toBe('[{"a":[1]},{},{}]')
})

const cycle = { inner: {} }
cycle.inner.outer = cycle

test.each([
  ['value is undefined', undefined],
  ['value[1] is undefined', [1, undefined]],
  ['value[0] is undefined', new Array(1)],
  ['value.a[0].b is NaN', { a: [{ b: Number.NaN }] }],
  ['value is -Infinity', Number.NEGATIVE_INFINITY],
  ['value["sent at"] is an instance of "Date"', { 'sent at': new Date(0) }],
  ['value is an instance of "Map"', new Map()],
  ['value is an instance of "Uint8Array"', new Uint8Array(1)],
  ['value.toJSON is a function', { toJSON: () => 1 }],
  ['value is a bigint', 1n],
  ['value is a symbol', Symbol()],
  ['value.inner.outer contains itself', cycle],
])('a refusal says that %s', (message, input) => {
  expect(() => capture(input)).toThrow(InvalidArgumentError)
  expect(() => capture(input)).toThrow(message)
})

test('a value may be nested up to the limit and no further', () => {
  expect(received(capture(JSON.parse(nested(limits.maxValueDepth)))).json).toBe(nested(limits.maxValueDepth))
  expect(() => capture(JSON.parse(nested(limits.maxValueDepth + 1)))).toThrow(/nested more than/)
})

test.each([
  ['not JSON', '{'],
  ['empty', ''],
  ['infinite', '1e999'],
  ['unsorted', '{"b":1,"a":2}'],
  ['spelt another way', '1.0'],
  ['too deep', nested(limits.maxValueDepth + 1)],
  ['deeper than the stack', nested(100_000)],
])('a forged value that is %s is malformed', (_, json) => {
  expect(() => decode(valueCodec, encode(string, json))).toThrow(MalformedError)
})
