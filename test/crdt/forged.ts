import fc from 'fast-check'
import { uncommitted } from '../../src/crdt/data-type.ts'
import { capture } from '../../src/crdt/value.ts'
import { originOf } from './replica.ts'

// The domains are tiny so that references often hit: real characters, each other, themselves and the future.
const origin = fc.constantFrom(originOf(0), originOf(1), originOf(2), uncommitted.origin)
const upTo = (max) => fc.oneof({ arbitrary: fc.nat(max), weight: 15 }, fc.constant(Number.MAX_SAFE_INTEGER))
const record = (shape) => fc.record(shape, { noNullPrototype: true })
const maybe = (values) => fc.option(values, { nil: undefined, freq: 3 })
const byOrigin = (values) => fc.array(fc.tuple(origin, values), { maxLength: 2 }).map((entries) => new Map(entries))
const place = { seq: upTo(3), index: upTo(1) }
const char = { ...place, offset: upTo(2) }

export const forgedValues = fc.jsonValue({ maxDepth: 2 }).map(capture)

const element = fc.constantFrom(1, '1', null, { a: [] }).map(capture)

export const forgedSetOps = fc.oneof(
  record({ type: fc.constant('add'), value: element }),
  record({ type: fc.constant('remove'), value: element, seen: byOrigin(record(place)) }),
)

export const forgedTextOps = record({
  deleted: fc.oneof(
    { arbitrary: fc.constant(new Map()), weight: 2 },
    byOrigin(fc.array(record({ from: record(char), to: record(char) }), { maxLength: 2 })),
  ),
  inserted: maybe(
    record({
      parent: maybe(record({ origin, ...char })),
      side: fc.constantFrom('left', 'right'),
      text: fc.string({ unit: fc.constantFrom(...'abcdefgh😀🎉\ufeff'), maxLength: 5 }),
    }),
  ),
})
