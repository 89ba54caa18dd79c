import fc from 'fast-check'
import { expect, test } from 'vitest'
import { assign, clear, registerType } from '../../src/crdt/register.ts'
import { checkModel, inArbitrationOrder, replicas, undoingReplicas } from './replica.ts'

test('a register holds the last assignment or clearing in arbitration order', () => {
  const act = (transaction, value) => {
    transaction.update(value === undefined ? clear() : assign(value), value)
    expect(transaction.read()).toBe(value)
  }
  const model = (events) => inArbitrationOrder(events).at(-1)?.note
  checkModel(registerType, { actions: fc.option(fc.integer(), { nil: undefined }), act, model }, 30)
})

test('a register reads as undefined until it is assigned, even null', () => {
  const [alice] = replicas(registerType, 1)
  expect(alice.value).toBeUndefined()
  expect(alice.update(assign(null)).value).toBeNull()
})

test('rules tell a clearing from an assignment', () => {
  expect([clear(), assign(null)].map(({ op }) => registerType.describe(op).name)).toEqual(['clear', 'assign'])
})

test('three changes, all undone and all redone, end in the last value', () => {
  const alice = undoingReplicas(registerType, 1)[0].update(assign(1)).update(assign(2)).update(assign(3))
  for (let round = 0; round < 2; round++) {
    expect([alice.undo().value, alice.undo().value, alice.undo().value]).toEqual([2, 1, undefined])
    expect([alice.redo().value, alice.redo().value, alice.redo().value]).toEqual([1, 2, 3])
  }
})

test('several writes in one transaction are undone and redone together', () => {
  const alice = undoingReplicas(registerType, 1)[0].update(assign(1)).update(assign(2), clear(), assign(3))
  expect([alice.undo().value, alice.redo().value, alice.undo().value]).toEqual([1, 3, 1])
})

test("undo leaves someone else's later write alone, even of the same value", () => {
  const [alice, bob] = undoingReplicas(registerType, 2)
  bob.pull(alice.update(assign(1)).update(assign(2))).update(assign(2))
  expect(alice.pull(bob).undo().undo().value).toBe(2)
})

test("undo restores someone else's earlier write, and goes no further", () => {
  const [alice, bob] = undoingReplicas(registerType, 2)
  bob.pull(alice.update(assign(1))).update(assign('bob'))
  alice.pull(bob).update(assign(2))
  expect([alice.undo().value, alice.undo().value]).toEqual(['bob', 'bob'])
})

test('undo goes on after the state has been rebuilt from a checkpoint', () => {
  const alice = undoingReplicas(registerType, 1)[0].update(assign(1)).update(assign(2)).undo()
  const saved = registerType.save(alice.state)
  alice.state = registerType.create()
  registerType.merge(alice.state, saved, () => false)
  expect(alice.undo().value).toBeUndefined()
})
