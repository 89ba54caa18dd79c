import fc from 'fast-check'
import { expect, test } from 'vitest'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { counterType, increment } from '../../src/crdt/counter.ts'
import { check } from '../support/fuzz.ts'
import { deliveryOrders, expectModel, replicas, scripts } from './replica.ts'

test('a counter is the sum of its increments', () => {
  const act = (transaction, n) => transaction.update(increment(n), n)
  const model = (events) => events.reduce((sum, event) => sum + event.note, 0)
  check(
    fc.property(scripts(fc.integer()), deliveryOrders, (script, picks) =>
      expectModel(counterType, { script, picks, act, model }),
    ),
    30,
  )
})

test('a sum that passes the safe range on one replica still comes out exact', () => {
  const [up, small, down] = replicas(counterType, 3)
  up.update(increment(Number.MAX_SAFE_INTEGER), increment(Number.MAX_SAFE_INTEGER))
  small.update(increment(1))
  down.update(increment(-Number.MAX_SAFE_INTEGER), increment(-Number.MAX_SAFE_INTEGER))
  expect(up.pull(small, down).value).toBe(1)
  expect(down.pull(up).value).toBe(1)
})

test.each([0.5, Number.NaN, Number.POSITIVE_INFINITY, 2 ** 53, '1', 1n, undefined])('%s is no increment', (n) => {
  expect(() => increment(n)).toThrow(InvalidArgumentError)
  expect(() => increment(n)).toThrow(/safe integers.*associatively/)
})
