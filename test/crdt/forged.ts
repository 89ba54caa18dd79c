import fc from 'fast-check'
import { counterType } from '../../src/crdt/counter.ts'
import { uncommitted } from '../../src/crdt/data-type.ts'
import { logType } from '../../src/crdt/log.ts'
import { addWinsMapType, growOnlyMapType, removeWinsMapType } from '../../src/crdt/map.ts'
import { clear, registerType } from '../../src/crdt/register.ts'
import { textType } from '../../src/crdt/text.ts'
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

const seen = byOrigin(record(place))
const variant = (type, shape) => record({ type: fc.constant(type), ...shape })

export const forgedValues = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.uint8Array({ maxLength: 3 })).map(capture)

const element = fc.constantFrom(1, '1', null, { a: [] }, Uint8Array.of(1)).map(capture)

export const forgedRegisterOps = fc.oneof(forgedValues, fc.constant(clear().op))
export const forgedMultiRegisterOps = record({ value: element, seen })
export const forgedFlagOps = fc.oneof(variant('mark', {}), variant('clear', { seen }))
export const forgedSetOps = fc.oneof(variant('mark', { value: element }), variant('clear', { value: element, seen }))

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

export function forgedMapOps(type, depth = 2) {
  const key = fc.constantFrom('a', '__proto__')
  const generation = type === growOnlyMapType ? fc.constant(0) : upTo(1)
  const children = [
    [counterType, fc.nat(9)],
    [registerType, forgedRegisterOps],
    [logType, element],
    [textType, forgedTextOps],
    ...(depth > 1 ? [addWinsMapType, removeWinsMapType].map((inner) => [inner, forgedMapOps(inner, depth - 1)]) : []),
  ]
  const update = fc.oneof(
    ...children.map(([childType, op]) => variant('update', { key, generation, childType: fc.constant(childType), op })),
  )
  if (type === growOnlyMapType) return update
  const byGeneration = fc.array(fc.tuple(generation, seen), { maxLength: 2 }).map((entries) => new Map(entries))
  return fc.oneof(
    { arbitrary: update, weight: 4 },
    variant('withdraw', { key, seen: byGeneration }),
    variant('revive', { key, generation, seen }),
    ...(type === removeWinsMapType
      ? [variant('end', { key, generations: fc.array(generation, { maxLength: 2 }) })]
      : []),
  )
}
