import fc from 'fast-check'
import { expect, test } from 'vitest'
import { assign, registerType } from '../../src/crdt/register.ts'
import { check } from '../support/fuzz.ts'
import { deliveryOrders, expectModel, inArbitrationOrder, replicas, scripts } from './replica.ts'

test('a register holds the last assignment in arbitration order', () => {
  const act = (transaction, value) => {
    transaction.update(assign(value), value)
    expect(transaction.read()).toBe(value)
  }
  const model = (events) => inArbitrationOrder(events).at(-1)?.note
  check(
    fc.property(scripts(fc.integer()), deliveryOrders, (script, picks) =>
      expectModel(registerType, { script, picks, act, model }),
    ),
    30,
  )
})

test('a register reads as undefined until it is assigned, even null', () => {
  const [alice] = replicas(registerType, 1)
  expect(alice.value).toBeUndefined()
  expect(alice.update(assign(null)).value).toBeNull()
})
