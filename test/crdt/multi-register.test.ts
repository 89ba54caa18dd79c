import fc from 'fast-check'
import { expect, test } from 'vitest'
import { assignAll, multiRegisterType } from '../../src/crdt/multi-register.ts'
import { checkModel, inArbitrationOrder, replicas, someUnseen } from './replica.ts'

test('a multi-value register holds each value that no assignment saw, once, in arbitration order', () => {
  const act = (transaction, value) => {
    transaction.update(assignAll(value), value)
    expect(transaction.read()).toEqual([value])
  }
  const model = (events) => {
    const unseen = inArbitrationOrder(events).filter((event) => someUnseen([event], events))
    return [...new Set(unseen.map(({ note }) => note))]
  }
  checkModel(multiRegisterType, { actions: fc.nat(3), act, model })
})

test('equal bytes show once, and a reader cannot change them', () => {
  const [alice, bob] = replicas(multiRegisterType, 2)
  expect(alice.value).toEqual([])
  const { value } = alice.update(assignAll(Uint8Array.of(1))).pull(bob.update(assignAll(Buffer.of(1))))
  value[0].fill(9)
  expect(value).toEqual([Uint8Array.of(1)])
  expect(Object.isFrozen(value)).toBe(true)
})
