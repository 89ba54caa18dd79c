import fc from 'fast-check'
import { expect, test } from 'vitest'
import { add, remove, setType } from '../../src/crdt/set.ts'
import { check } from '../support/fuzz.ts'
import { deliveryOrders, expectModel, replicas, scripts } from './replica.ts'

test('a set holds each value that has an add which no remove saw', () => {
  const actions = fc.record({ adds: fc.boolean(), value: fc.constantFrom('a', 'b', 1) })
  const act = (transaction, { adds, value }) => {
    transaction.update(adds ? add(value) : remove(value), { adds, value })
    expect(transaction.read().has(value)).toBe(adds)
  }
  const model = (events) => {
    const isUndone = (added) =>
      events.some((e) => !e.note.adds && e.note.value === added.note.value && e.saw.has(added))
    return new Set(events.filter((event) => event.note.adds && !isUndone(event)).map((event) => event.note.value))
  }
  check(
    fc.property(scripts(actions), deliveryOrders, (script, picks) =>
      expectModel(setType, { script, picks, act, model }),
    ),
  )
})

test('an add beats a concurrent remove', () => {
  const [alice, bob] = replicas(setType, 2)
  bob.pull(alice.update(add('news')))
  alice.update(add('news'))
  bob.update(remove('news'))
  expect(bob.pull(alice).value).toEqual(new Set(['news']))
  expect(alice.pull(bob).value).toEqual(new Set(['news']))
})

test('an add made on the same node while a remove is open survives it', () => {
  const alice = replicas(setType, 1)[0].update(add('news'))
  const open = alice.begin()
  open.update(remove('news'))
  alice.update(add('news'))
  open.commit()
  expect(alice.value).toEqual(new Set(['news']))
})

test('elements are equal when their canonical JSON is', () => {
  const alice = replicas(setType, 1)[0].update(add({ a: 1, b: 2 }), add({ b: 2, a: 1 }), add(1), add('1'))
  expect(alice.value).toStrictEqual(new Set([{ a: 1, b: 2 }, 1, '1']))
  expect([{ b: 2, a: 1 }, { a: 1 }, undefined].map((value) => alice.value.has(value))).toEqual([true, false, false])
  expect(alice.update(remove({ b: 2, c: undefined, a: 1 })).value).toEqual(new Set([1, '1']))
})

test('a reader gets a Set that refuses changes', () => {
  const { value } = replicas(setType, 1)[0].update(add('news'))
  expect(value).toBeInstanceOf(Set)
  for (const method of ['add', 'delete', 'clear']) expect(() => value[method]('news')).toThrow(/cannot be changed/)
  expect(structuredClone(value)).toEqual(new Set(['news']))
})
