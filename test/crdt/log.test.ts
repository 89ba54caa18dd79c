import fc from 'fast-check'
import { expect, test } from 'vitest'
import { append, logType } from '../../src/crdt/log.ts'
import { checkModel, inArbitrationOrder, replicas } from './replica.ts'

test('a log lists its values in arbitration order', () => {
  const act = (transaction, value) => {
    const before = transaction.read()
    transaction.update(append(value), value)
    expect(transaction.read()).toEqual([...before, value])
  }
  const model = (events) => inArbitrationOrder(events).map((event) => event.note)
  checkModel(logType, { actions: fc.integer(), act, model }, 30)
})

test('a reader can change neither a log nor its values', () => {
  const { value } = replicas(logType, 1)[0].update(append({ text: 'hi' }))
  expect(() => value.push(1)).toThrow(TypeError)
  expect(() => Object.assign(value[0], { text: 'bye' })).toThrow(TypeError)
})

test('a reader cannot change bytes in a log', () => {
  const { value } = replicas(logType, 1)[0].update(append(Uint8Array.of(1)))
  for (const bytes of value) bytes.fill(9)
  expect(value).toEqual([Uint8Array.of(1)])
})
