import fc from 'fast-check'
import { expect, test } from 'vitest'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { disableWinsFlagType, enableWinsFlagType, setFlag } from '../../src/crdt/flag.ts'
import { checkModel, replicas, someUnseen } from './replica.ts'

const kinds = [
  { type: enableWinsFlagType, winner: true, holds: (ons, offs) => someUnseen(ons, offs) },
  { type: disableWinsFlagType, winner: false, holds: (ons, offs) => ons.length > 0 && !someUnseen(offs, ons) },
]

test.each(kinds)('a $type.name is $winner while a write of $winner is unseen by the others', ({ type, holds }) => {
  const act = (transaction, isOn) => {
    transaction.update(setFlag(type, isOn), isOn)
    expect(transaction.read()).toBe(isOn)
  }
  const model = (events) => holds(...[true, false].map((isOn) => events.filter(({ note }) => note === isOn)))
  checkModel(type, { actions: fc.boolean(), act, model })
})

test.each(kinds)('a $type.name starts false, and a blind $winner wins', ({ type, winner }) => {
  const [alice, bob] = replicas(type, 2)
  expect(alice.value).toBe(false)
  const { op } = setFlag(type, winner)
  expect(type.describe(op).name).toBe(winner ? 'enable' : 'disable')
  expect(alice.update({ op }).pull(bob.update(setFlag(type, !winner))).value).toBe(winner)
})

test('a flag takes only a boolean', () => {
  expect(() => setFlag(enableWinsFlagType, 1)).toThrow(InvalidArgumentError)
})
