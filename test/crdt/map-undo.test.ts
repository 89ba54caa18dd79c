import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { counterType, increment } from '../../src/crdt/counter.ts'
import { listType, pushAll } from '../../src/crdt/list.ts'
import { addWinsMapType, growOnlyMapType, removeKey, removeWinsMapType, within } from '../../src/crdt/map.ts'
import { assign, registerType } from '../../src/crdt/register.ts'
import { splice, textType } from '../../src/crdt/text.ts'
import { check } from '../support/fuzz.ts'
import { undoingReplicas } from './replica.ts'

describe.each([addWinsMapType, removeWinsMapType])('in a $name', (type) => {
  const put = (key, value) => within(type, key, registerType, assign(value))
  const write = (key, text) => within(type, key, textType, splice(0, 0, text))

  test('undoing everything and redoing it passes through each earlier value', () => {
    const inner = (intent) => within(type, 'm', type, intent)
    const removals = ['a', 'l', 'm', 't'].map((key) => removeKey(type, key))
    const intents = [put('a', 1), put('a', 2), write('t', 'x'), inner(put('b', 1)), inner(put('b', 2))]
    intents.push(within(type, 'l', listType, pushAll([1, 2])))
    const step = fc.array(fc.constantFrom(...intents, ...removals, inner(removeKey(type, 'b'))), { maxLength: 3 })
    check(
      fc.property(fc.array(step, { maxLength: 8 }), (steps) => {
        const [alice, bob] = undoingReplicas(type, 2)
        const values = [alice.value, ...steps.map((intents) => alice.update(...intents).value)]
        for (let round = 0; round < 2; round++) {
          for (const value of values.slice(0, -1).reverse()) expect(alice.undo().value).toEqual(value)
          for (const value of values.slice(1)) expect(alice.redo().value).toEqual(value)
        }
        expect(bob.pull(alice).value).toEqual(alice.value)
      }),
      50,
    )
  })

  test("undoing a removal brings back everyone's content, and redo removes it again", () => {
    const [alice, bob] = undoingReplicas(type, 2)
    alice.pull(bob.update(within(type, 'k', counterType, increment(2)))).update(removeKey(type, 'k'))
    expect(bob.pull(alice.undo()).value).toEqual({ k: 2 })
    expect(bob.pull(alice.redo()).value).toEqual({})
  })

  test.each(['seen', 'concurrent'])("undoing a key's creation leaves another's %s write in it", (when) => {
    const [alice, bob] = undoingReplicas(type, 2)
    bob.pull(alice.update(write('k', 'alice'))).update(write('k', 'bob'))
    if (when === 'seen') alice.pull(bob)
    expect(alice.undo().pull(bob).value).toEqual({ k: 'bob' })
  })

  test('undoing an update does not bring back a key that someone else removed', () => {
    const [alice, bob] = undoingReplicas(type, 2)
    bob.pull(alice.update(put('k', 1)).update(put('k', 2))).update(removeKey(type, 'k'))
    expect(alice.pull(bob).undo().value).toEqual({})
  })

  test('undoing a removal leaves a key alone that someone else has written again', () => {
    const [alice, bob] = undoingReplicas(type, 2)
    bob.pull(alice.update(put('k', 1)).update(removeKey(type, 'k'))).update(put('k', 'bob'))
    expect(alice.pull(bob).undo().value).toEqual({ k: 'bob' })
  })
})

test("in a remove-wins map, undoing a removal leaves someone else's removal in force", () => {
  const type = removeWinsMapType
  const [alice, bob] = undoingReplicas(type, 2)
  bob.pull(alice.update(within(type, 'k', registerType, assign(1)))).update(removeKey(type, 'k'))
  expect(alice.update(removeKey(type, 'k')).pull(bob).undo().value).toEqual({})
})

test('in a grow-only map, undoing the first write empties the child and keeps the key', () => {
  const alice = undoingReplicas(growOnlyMapType, 1)[0].update(within(growOnlyMapType, 'k', textType, splice(0, 0, 'x')))
  expect([alice.undo().value, alice.redo().value]).toEqual([{ k: '' }, { k: 'x' }])
})
