import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { InvalidArgumentError, MalformedError } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import { counterType, increment } from '../../src/crdt/counter.ts'
import { addWinsMapType, childOf, growOnlyMapType, removeKey, removeWinsMapType, within } from '../../src/crdt/map.ts'
import { assign, registerType } from '../../src/crdt/register.ts'
import { add, remove, setType } from '../../src/crdt/set.ts'
import { splice, textType } from '../../src/crdt/text.ts'
import { checkModel, deliver, opOf, originOf, replicas, someUnseen } from './replica.ts'

const count = (type, key, n) => within(type, key, counterType, increment(n))
const write = (type, key, index, text) => within(type, key, textType, splice(index, 0, text))

describe.each([
  { type: growOnlyMapType, lives: () => true },
  { type: addWinsMapType, lives: (updates, removals) => someUnseen(updates, removals) },
  {
    type: removeWinsMapType,
    lives: (updates, removals) => !removals.some((r) => r.note.ends.includes(updates[0].note.life)),
  },
])('a $type.name', ({ type, lives }) => {
  /** The lives of a key that have not ended, latest first, and how many it has had. */
  function livesOf(events, key) {
    const [updates, removals] = [true, false].map((is) =>
      events.filter(({ note }) => note.key === key && note.n > 0 === is),
    )
    const all = [...new Set(updates.map(({ note }) => note.life))].sort((a, b) => b - a)
    const during = (life) => updates.filter(({ note }) => note.life === life)
    return { alive: all.filter((life) => lives(during(life), removals)), next: all.length, during }
  }

  test('shows the latest life of each key that has not ended', () => {
    const actions = fc.record({
      key: fc.constantFrom('a', 'b'),
      n: fc.integer({ min: type === growOnlyMapType ? 1 : 0, max: 2 }),
    })
    const act = (transaction, { key, n }) => {
      const { alive, next } = livesOf(transaction.seen(), key)
      const before = transaction.read()[key] ?? 0
      transaction.update(n > 0 ? count(type, key, n) : removeKey(type, key), {
        key,
        n,
        life: alive[0] ?? next,
        ends: alive,
      })
      expect(transaction.read()[key]).toBe(n > 0 ? before + n : undefined)
    }
    const model = (events) => {
      const entries = ['a', 'b'].flatMap((key) => {
        const { alive, during } = livesOf(events, key)
        return alive.length > 0 ? [[key, during(alive[0]).reduce((sum, { note }) => sum + note.n, 0)]] : []
      })
      return Object.fromEntries(entries)
    }
    checkModel(type, { actions, act, model })
  })

  test('refuses a key as another type, and settles concurrent uses on the first', () => {
    const [alice, bob] = replicas(type, 2)
    alice.update(count(type, 'k', 1))
    bob.update(write(type, 'k', 0, 'hi'))
    expect([alice.pull(bob).value, bob.pull(alice).value]).toEqual([{ k: 1 }, { k: 1 }])
    expect(() => bob.update(write(type, 'k', 0, '!'))).toThrow('Key "k" holds a counter, not a text')
    expect(() => childOf(bob.state, 'k', textType)).toThrow(InvalidArgumentError)
  })

  test('hides a masked write, and keeps the text that hangs on it', () => {
    const [mallory, bob] = replicas(type, 2)
    const masked = [...mallory.update(write(type, 'k', 0, 'bad'), count(type, 'n', 1)).events]
    const honest = [...bob.pull(mallory).update(write(type, 'k', 3, 'good')).events].slice(masked.length)
    const [applied, merged] = [deliver(type, honest), deliver(type, honest)]
    for (const { op, context } of masked) type.applyMasked(applied, op, context)
    type.mergeMasked(merged, type.save(mallory.state))
    const restored = type.create()
    type.merge(restored, type.save(applied), () => false)
    for (const state of [applied, merged, restored]) expect(type.read(state)).toEqual({ k: 'good' })
  })
})

describe.each([addWinsMapType, removeWinsMapType])('a key removed from a $name', (type) => {
  test('has its concurrent update decided by the kind of map', () => {
    const [alice, bob] = replicas(type, 2)
    bob.pull(alice.update(count(type, 'k', 1))).update(count(type, 'k', 2))
    expect(alice.update(removeKey(type, 'k')).pull(bob).value).toEqual(type === addWinsMapType ? { k: 3 } : {})
  })

  test('starts empty, as any type, and merges when two devices write it again', () => {
    const [alice, bob] = replicas(type, 2)
    bob.pull(alice.update(write(type, 'k', 0, 'old')))
    for (const replica of [alice, bob]) replica.update(removeKey(type, 'k'), count(type, 'k', 2))
    expect(alice.pull(bob).value).toEqual({ k: 4 })
  })

  test('can be written again after a forged generation', () => {
    const [alice] = replicas(type, 1)
    alice.update({ op: { ...opOf(count(type, 'k', 1), alice.state), generation: Number.MAX_SAFE_INTEGER } })
    expect(replicas(type, 1)[0].pull(alice.update(removeKey(type, 'k'), count(type, 'k', 2))).value).toEqual({ k: 2 })
  })
})

test('renaming reaches removals and the operations of children', () => {
  const type = addWinsMapType
  const [alice, bob] = replicas(type, 2)
  for (const replica of [alice, bob]) replica.update(within(type, 'tags', setType, add('x')), count(type, 'n', 1))
  for (const intent of [within(type, 'tags', setType, remove('x')), removeKey(type, 'n')]) {
    bob.update({ op: type.rename(opOf(intent, alice.state), () => ({ origin: originOf(1), seq: 1 })) })
  }
  expect(bob.value).toEqual({ tags: new Set() })
})

test('a map reads as a frozen record with sorted keys, no prototype and guarded bytes', () => {
  const put = (key) => within(addWinsMapType, key, registerType, assign(Uint8Array.of(1)))
  const { value } = replicas(addWinsMapType, 1)[0].update(put('b'), put('__proto__'), put('a'))
  value.a.fill(9)
  expect(Object.keys(value)).toEqual(['__proto__', 'a', 'b'])
  expect([value.a, value.constructor, Object.isFrozen(value)]).toEqual([Uint8Array.of(1), undefined, true])
})

test('a blind update of a grow-only map stays blind, and cannot change the type of a key', () => {
  const type = growOnlyMapType
  const { op } = within(type, 'k', type, count(type, 'n', 1))
  const alice = replicas(type, 1)[0].update(count(type, 'k', 5))
  expect(alice.update({ op }).value).toEqual({ k: 5 })
  expect(type.describe(op).name).toBe('update')
})

test('a grow-only map has no removal, even a forged one', () => {
  expect(() => removeKey(growOnlyMapType, 'k')).toThrow(InvalidArgumentError)
  const { state } = replicas(addWinsMapType, 1)[0].update(count(addWinsMapType, 'k', 1), removeKey(addWinsMapType, 'k'))
  for (const intent of [removeKey(addWinsMapType, 'k'), count(addWinsMapType, 'k', 1)]) {
    expect(() => growOnlyMapType.decode(addWinsMapType.encode(opOf(intent, state)))).toThrow(MalformedError)
  }
})

test.each([1, '\ud800', 'k'.repeat(limits.maxNameChars + 1)])('bad key %# is refused at the call', (key) => {
  expect(() => count(addWinsMapType, key, 1)).toThrow(InvalidArgumentError)
  expect(() => removeKey(addWinsMapType, key)).toThrow(InvalidArgumentError)
})

test('a type that is not built in cannot be a child', () => {
  expect(() => within(addWinsMapType, 'k', { ...counterType }, increment(1))).toThrow(InvalidArgumentError)
})

test('maps nest up to the limit and no further, in intents, operations and checkpoints', () => {
  const type = growOnlyMapType
  let intent = count(type, 'k', 1)
  for (let depth = 1; depth < limits.maxValueDepth; depth++) intent = within(type, 'k', type, intent)
  const [alice, bob, mallory] = replicas(type, 3)
  expect(bob.pull(alice.update(intent)).value).toEqual(alice.value)
  type.merge(type.create(), type.save(alice.state), () => false)
  expect(() => within(type, 'k', type, intent)).toThrow(/nested more than/)
  const op = { ...intent.op, op: intent.op }
  expect(() => type.decode(type.encode(op))).toThrow(MalformedError)
  expect(() => type.merge(bob.state, type.save(mallory.update({ op }).state), () => false)).toThrow(MalformedError)
})

test('a transaction copies only the children that it changes', () => {
  const type = addWinsMapType
  const alice = replicas(type, 1)[0].update(...Array.from({ length: 100 }, (_, n) => count(type, `k${n}`, 1)))
  const copy = vi.spyOn(counterType, 'copy')
  const transaction = alice.begin()
  for (const n of [1, 2]) transaction.update(count(type, 'k0', n))
  expect(copy).toHaveBeenCalledOnce()
  copy.mockRestore()
  expect([transaction.read().k0, alice.value.k0]).toEqual([4, 1])
})
