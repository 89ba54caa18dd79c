import fc from 'fast-check'
import { expect, test } from 'vitest'
import { append, logType } from '../../src/crdt/log.ts'
import { check } from '../support/fuzz.ts'
import { deliveryOrders, expectModel, inArbitrationOrder, replicas, scripts } from './replica.ts'

test('a log lists its values in arbitration order', () => {
  const act = (transaction, value) => {
    const before = transaction.read()
    transaction.update(append(value), value)
    expect(transaction.read()).toEqual([...before, value])
  }
  const model = (events) => inArbitrationOrder(events).map((event) => event.note)
  check(
    fc.property(scripts(fc.integer()), deliveryOrders, (script, picks) =>
      expectModel(logType, { script, picks, act, model }),
    ),
    30,
  )
})

test('a reader can change neither a log nor its values', () => {
  const { value } = replicas(logType, 1)[0].update(append({ text: 'hi' }))
  expect(() => value.push(1)).toThrow(TypeError)
  expect(() => Object.assign(value[0], { text: 'bye' })).toThrow(TypeError)
})
