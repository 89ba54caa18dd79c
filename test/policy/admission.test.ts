import { expect, test } from 'vitest'
import { admissionKey, objectKey } from '../../src/base/ids.ts'
import { Admission } from '../../src/policy/admission.ts'
import { includes, rights } from '../../src/policy/change.ts'
import {
  add,
  after,
  alice,
  assign,
  bob,
  bucket,
  carol,
  change,
  dave,
  dotsOf,
  epoch,
  founding,
  levelOf,
  mayWrite,
  people,
} from './changes.ts'

const nextOf = ({ envelope }) => ({ origin: envelope.origin, last: envelope.last + 1 })
const grantAll = (levels) =>
  change(alice, [founding], { assignments: levels.map((level, index) => [people[index + 1], level]) })

test("only the creator and the first key that the bucket's ID commits to can found it", () => {
  const admission = new Admission(bucket)

  expect(add(admission, change(bob, [], { newEpoch: epoch }))).toBe(false)
  expect(add(admission, change(alice, [], { newEpoch: '3'.repeat(32) }))).toBe(false)
  expect(add(admission, assign(bob, [], bob, 'own'))).toBe(false)
  expect(add(admission, founding)).toBe(true)
  expect(people.map((person) => levelOf(admission, person))).toEqual(['own', 'none', 'none', 'none'])
})

test('assigning takes an owner, handing out keys takes a writer, and nobody can demote the creator', () => {
  const grants = grantAll(['own', 'keep', 'read'])
  const counts = (one) => add(after(grants), one)
  const by = (author) => (author === alice ? undefined : grants)
  const stranger = 'e'.repeat(128)

  expect(people.map((author) => counts(assign(author, [grants], stranger, 'own', by(author))))).toEqual([
    true,
    true,
    false,
    false,
  ])
  expect(people.map((author) => counts(change(author, [grants], {})))).toEqual([true, true, true, false])
  expect(people.filter((author) => counts(assign(author, [grants], alice, 'read', by(author))))).toEqual([])
  expect(counts(assign(bob, [grants], stranger, 'own'))).toBe(false)
  expect(counts(assign(bob, [founding], stranger, 'own', grants))).toBe(false)
})

test('concurrent assignments intersect, and one that has seen them both replaces them', () => {
  for (const one of rights) {
    for (const other of rights) {
      const rivals = [one, other].map((level) => assign(alice, [founding], bob, level))
      const least = includes(one, other) ? other : one

      expect(levelOf(after(...rivals), bob)).toBe(least)
      expect(levelOf(after(...rivals, assign(alice, [rivals[0]], bob, 'own')), bob)).toBe(other)
      expect(levelOf(after(...rivals, assign(alice, rivals, bob, 'own')), bob)).toBe('own')
    }
  }
})

test('a write needs the right in its own past, and no concurrent revocation', () => {
  const grant = assign(alice, [founding], bob, 'write')
  const revocation = assign(alice, [grant], bob, 'none')
  const again = assign(alice, [revocation], bob, 'write')
  const verdicts = (admission) =>
    [founding, grant, revocation, again].map((seen) => mayWrite(admission, bob, dotsOf(seen)))

  expect(verdicts(after(grant))).toEqual([false, true, false, false])
  expect(verdicts(after(grant, revocation))).toEqual([false, false, false, false])
  expect(verdicts(after(grant, revocation, again))).toEqual([false, false, false, true])
})

test('a former reader is admitted to the admission list alone, and a stranger to nothing', () => {
  const grant = grantAll(['read', 'read'])
  const admission = after(grant, assign(alice, [grant], carol, 'none'))

  expect(people.filter((person) => admission.admits(person, objectKey(bucket, '2'.repeat(32))))).toEqual([alice, bob])
  expect(people.filter((person) => admission.admits(person, admissionKey(bucket)))).toEqual([alice, bob, carol])
})

test("an origin's later assignment replaces its earlier one, cited or not, whichever comes first", () => {
  const first = grantAll(['read', 'write'])
  const second = assign(alice, [founding], bob, 'write', undefined, nextOf(first))

  for (const admission of [after(first, second), after(second, first)]) {
    expect(admission.heads).toEqual(dotsOf(second))
    expect([bob, carol].map((author) => mayWrite(admission, author, admission.heads))).toEqual([true, true])
  }
})

test('whoever makes a key holds it, and a share keeps nothing of the frame that it came in', () => {
  const grant = assign(alice, [founding], bob, 'write')
  const newEpoch = '3'.repeat(32)
  const shares = [{ to: alice, epochs: [newEpoch], wrapped: new Uint8Array(80) }]
  const { keys } = after(grant, change(bob, [grant], { newEpoch, shares }))

  expect(keys.holdersOf(newEpoch)).toEqual([bob, alice])
  expect([...keys.sharesFor(alice)].map(({ wrapped }) => wrapped.buffer.byteLength)).toEqual([80])
})

test('a bucket takes changes from twenty thousand origins, one after another or all at once', () => {
  const chain = [assign(alice, [founding], bob, 'write')]
  while (chain.length < 10_000) chain.push(change(bob, [chain.at(-1)], {}))
  const admission = after(...chain, ...chain.map(() => change(bob, [chain[0]], {})))

  expect(admission.heads.size).toBe(10_001)
  expect(mayWrite(admission, bob, dotsOf(chain.at(-1)))).toBe(true)
})

test('of two owners who revoke each other the senior stays, and what the junior did meanwhile is void', () => {
  const senior = assign(alice, [founding], bob, 'own')
  const junior = assign(alice, [senior], carol, 'own')
  const puppet = assign(carol, [junior], dave, 'own', junior)
  const rest = [assign(carol, [puppet], bob, 'none', junior), assign(dave, [puppet], bob, 'none', puppet)]
  const revocation = assign(bob, [junior], carol, 'none', senior)

  for (const admission of [
    after(senior, junior, puppet, ...rest, revocation),
    after(senior, junior, revocation, puppet, ...rest),
  ]) {
    expect(people.map((person) => levelOf(admission, person))).toEqual(['own', 'own', 'none', 'none'])
  }
  expect(people.map((person) => levelOf(after(senior, junior, puppet, ...rest), person))).toEqual(Array(4).fill('own'))
})
