import fc from 'fast-check'
import { expect, test } from 'vitest'
import * as removeWins from '../../src/crdt/remove-wins-set.ts'
import { add, remove, setType } from '../../src/crdt/set.ts'
import { checkModel, originOf, replicas, someUnseen } from './replica.ts'

test.each([
  ['an add which no remove saw', setType, { add, remove }, (adds, removes) => someUnseen(adds, removes)],
  [
    'an add, and no remove which no add saw',
    removeWins.removeWinsSetType,
    removeWins,
    (adds, removes) => adds.length > 0 && !someUnseen(removes, adds),
  ],
])('a set holds each value that has %s', (_, type, intents, holds) => {
  const values = ['a', 'b', 1]
  const actions = fc.record({ name: fc.constantFrom('add', 'remove'), value: fc.constantFrom(...values) })
  const act = (transaction, { name, value }) => {
    transaction.update(intents[name](value), { name, value })
    expect(transaction.read().has(value)).toBe(name === 'add')
  }
  const model = (events) => {
    const named = (name, value) => events.filter(({ note }) => note.name === name && note.value === value)
    return new Set(values.filter((value) => holds(named('add', value), named('remove', value))))
  }
  checkModel(type, { actions, act, model })
})

test('in a remove-wins set a blind remove beats a concurrent add, and a later add brings the value back', () => {
  const [alice, bob] = replicas(removeWins.removeWinsSetType, 2)
  alice.update(removeWins.add('news'))
  bob.update({ op: removeWins.remove('news').op })
  expect(alice.pull(bob).value).toEqual(new Set())
  expect(bob.pull(alice.update(removeWins.add('news'))).value).toEqual(new Set(['news']))
})

test('a renamed remove undoes an add that was submitted again', () => {
  const [alice, bob] = replicas(setType, 2)
  const op = remove('news').prepare(alice.update(add('news')).state)
  const renamed = setType.rename(op, () => ({ origin: originOf(1), seq: 1 }))
  expect(bob.update(add('news')).update({ op: renamed }).value).toEqual(new Set())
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

test('every way of iterating over a set gives copies of its bytes', () => {
  const { value } = replicas(setType, 1)[0].update(add(Uint8Array.of(1)), add(Buffer.of(1)))
  for (const bytes of [...value, ...value.keys(), ...value.values(), ...[...value.entries()].flat()]) bytes.fill(9)
  value.forEach((bytes) => void bytes.fill(9))
  expect([...value]).toEqual([Uint8Array.of(1)])
  expect(value.has(Uint8Array.of(1))).toBe(true)
})
