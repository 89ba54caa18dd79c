import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { InvalidArgumentError, MalformedError } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import { capture, frozenArray, frozenRecord, valueCodec } from '../../src/crdt/value.ts'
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

test('bytes survive at any depth, and no object is mistaken for them', () => {
  const key = fc.constantFrom('$bytes', '$$bytes', 'a$bytes', 'bytes', '$', 'z')
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.uint8Array(),
      fc.constantFrom('AQ', '', '$bytes', 1, null),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(key, tie('value'), { maxKeys: 3, noNullPrototype: true }),
    ),
  }))
  check(
    fc.property(value, (input) => {
      expect(capture(input).data).toStrictEqual(input)
      expect(received(capture(input))).toStrictEqual(capture(input))
    }),
    300,
  )
})

test('a Buffer, a view and an array from another realm are bytes', () => {
  const inputs = [Buffer.of(1, 2), Uint8Array.of(0, 1, 2).subarray(1), runInNewContext('Uint8Array.of(1, 2)')]
  for (const input of inputs) expect(capture(input).data).toStrictEqual(Uint8Array.of(1, 2))
})

test('neither the author nor a reader can change bytes in a container', () => {
  const bytes = Uint8Array.of(1)
  const containers = [capture([bytes]).data, received(capture({ 0: bytes })).data]
  bytes.fill(9)
  containers.push(frozenArray([Uint8Array.of(1)]), frozenRecord([['0', Uint8Array.of(1)]]))
  for (const container of containers) {
    container[0].fill(9)
    expect(Object.values(container)).toEqual([Uint8Array.of(1)])
    expect(Object.isFrozen(container)).toBe(true)
  }
})

test('bytes do not count as a level of nesting', () => {
  let input = Uint8Array.of(1)
  for (let depth = 0; depth < limits.maxValueDepth; depth++) input = [input]
  expect(received(capture(input)).data).toEqual(input)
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
  ['value is an instance of "Uint16Array"', new Uint16Array(1)],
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
  ['deeper than the stack, with bytes', nested(100_000).replace('[]', '{"$bytes":""}')],
  ['bytes that are not base64', '{"$bytes":"!"}'],
  ['padded bytes', '{"$bytes":"AQ=="}'],
  ['bytes with spare bits', '{"$bytes":"AR"}'],
  ['bytes with another key', '{"$bytes":"AQ","a":1}'],
  ['bytes that are a number', '{"$bytes":1}'],
  ['keyed without its escape', '{"a$bytes":1}'],
])('a forged value that is %s is malformed', (_, json) => {
  expect(() => decode(valueCodec, encode(string, json))).toThrow(MalformedError)
})
