import fc from 'fast-check'
import { expect, test } from 'vitest'
import { admissionKey, objectKey } from '../../src/base/ids.ts'
import { bucketIdOf } from '../../src/crypto/bucket-key.ts'
import { Admission } from '../../src/policy/admission.ts'
import { includes, rights } from '../../src/policy/change.ts'
import { check } from '../support/fuzz.ts'
import { changePart } from './forging.ts'

const people = ['a', 'b', 'c', 'd'].map((digit) => digit.repeat(128))
const [alice, bob, carol, dave] = people
const epoch = '1'.repeat(32)
const bucket = bucketIdOf(alice, epoch)
const data = objectKey(bucket, '2'.repeat(32))
let lastOrigin = 0

/** A change by `author` that cites the changes in `seen`. Admission looks at no signature. */
function change(author, seen, body, dot = { origin: (++lastOrigin).toString(16).padStart(32, '0'), last: 1 }) {
  const policy = new Map(seen.map(({ envelope }) => [envelope.origin, envelope.last]))
  return { envelope: { author, ...dot }, section: { bucket, policy, epoch, parts: [changePart(body)] } }
}

const founding = change(alice, [], { newEpoch: epoch })
const assign = (author, seen, principal, level, dot) => change(author, seen, { assignments: [[principal, level]] }, dot)
const nextOf = ({ envelope }) => ({ origin: envelope.origin, last: envelope.last + 1 })
const add = (admission, { envelope, section }) => admission.add(envelope, section)

function after(...changes) {
  const admission = new Admission(bucket)
  for (const one of [founding, ...changes]) add(admission, one)
  return admission
}

const levelOf = (admission, principal) => rights.findLast((level) => admission.can(principal, level))
const mayWrite = (admission, author, policy) => admission.allowsWrites({ author }, { bucket, policy, epoch })
const dotOf = ({ envelope }) => new Map([[envelope.origin, envelope.last]])

test("only the creator and the first key that the bucket's ID commits to can found it", () => {
  const admission = new Admission(bucket)

  expect(add(admission, change(bob, [], { newEpoch: epoch }))).toBe(false)
  expect(add(admission, change(alice, [], { newEpoch: '3'.repeat(32) }))).toBe(false)
  expect(add(admission, assign(bob, [], bob, 'own'))).toBe(false)
  expect(add(admission, founding)).toBe(true)
  expect(people.map((person) => levelOf(admission, person))).toEqual(['own', 'none', 'none', 'none'])
})

test('assigning takes an owner, handing out keys takes a writer, and nobody can demote the creator', () => {
  const assignments = [
    [bob, 'own'],
    [carol, 'write'],
    [dave, 'read'],
  ]
  const grants = change(alice, [founding], { assignments })
  const counts = (one) => add(after(grants), one)

  expect(people.map((author) => counts(assign(author, [grants], dave, 'own')))).toEqual([true, true, false, false])
  expect(people.map((author) => counts(change(author, [grants], {})))).toEqual([true, true, true, false])
  expect(people.filter((author) => counts(assign(author, [grants], alice, 'read')))).toEqual([])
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

test('a write counts by the rights in its own past, under a key that was announced', () => {
  const grant = assign(alice, [founding], bob, 'write')
  const revocation = assign(alice, [grant], bob, 'none')
  const unknown = assign(alice, [revocation], bob, 'write')
  const admission = after(grant, revocation)

  const verdicts = [founding, grant, revocation, unknown].map((seen) => mayWrite(admission, bob, dotOf(seen)))
  expect(verdicts).toEqual([false, true, false, false])
  expect(admission.allowsWrites({ author: alice }, { bucket, policy: admission.heads, epoch: bucket })).toBe(false)
})

test('a former reader is admitted to the admission list alone, and a stranger to nothing', () => {
  const grant = change(alice, [founding], {
    assignments: [
      [bob, 'read'],
      [carol, 'read'],
    ],
  })
  const admission = after(grant, assign(alice, [grant], carol, 'none'))

  expect(people.filter((person) => admission.admits(person, data))).toEqual([alice, bob])
  expect(people.filter((person) => admission.admits(person, admissionKey(bucket)))).toEqual([alice, bob, carol])
})

test("an origin's later assignment replaces its earlier one, cited or not, whichever comes first", () => {
  const first = change(alice, [founding], {
    assignments: [
      [bob, 'read'],
      [carol, 'write'],
    ],
  })
  const second = assign(alice, [founding], bob, 'write', nextOf(first))

  for (const admission of [after(first, second), after(second, first)]) {
    expect(admission.heads).toEqual(dotOf(second))
    expect([bob, carol].map((author) => mayWrite(admission, author, admission.heads))).toEqual([true, true])
  }
})

test('whoever makes a key holds it, and a share keeps nothing of the frame that it came in', () => {
  const grant = assign(alice, [founding], bob, 'write')
  const newEpoch = '3'.repeat(32)
  const shares = [{ to: alice, epochs: [newEpoch], wrapped: new Uint8Array(80) }]
  const admission = after(grant, change(bob, [grant], { newEpoch, shares }))

  expect(admission.holdersOf(newEpoch)).toEqual(new Set([alice, bob]))
  expect([...admission.sharesFor(alice)].map(({ wrapped }) => wrapped.buffer.byteLength)).toEqual([80])
})

test('a bucket takes changes from twenty thousand origins, one after another or all at once', () => {
  const chain = [assign(alice, [founding], bob, 'write')]
  while (chain.length < 10_000) chain.push(change(bob, [chain.at(-1)], {}))
  const admission = after(...chain, ...chain.map(() => change(bob, [chain[0]], {})))

  expect(admission.heads.size).toBe(10_001)
  expect(mayWrite(admission, bob, dotOf(chain.at(-1)))).toBe(true)
})

const step = fc.record({
  author: fc.constantFrom(alice, alice, bob, carol),
  run: fc.nat(1),
  cites: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
  to: fc.constantFrom(bob, carol, dave),
  level: fc.option(fc.constantFrom(...rights), { nil: undefined }),
  turn: fc.nat(),
})

/** The rules, by brute force. `past` is the set of the changes that one follows. */
function modelLevel(principal, past) {
  if (principal === alice) return past.size > 0 ? 'own' : 'none'
  const own = [...past].filter(({ to, level }) => to === principal && level)
  const standing = own.filter((one) => !own.some((other) => other.past.has(one)))
  return rights.find((level) => standing.some((one) => one.level === level)) ?? 'none'
}

const closure = (changes) => new Set(changes.flatMap((one) => [one, ...one.past]))

/** Authors cite whatever they like, entitled or not, as modified clients would. */
function historyOf(steps) {
  const history = [{ ...founding, past: new Set(), needs: [], counts: true }]
  for (const { author, run, cites, to, level, turn } of steps) {
    const origin = `${author[0]}${run}`.padEnd(32, '0')
    const earlier = history.filter(({ envelope }) => envelope.origin === origin)
    const picked = cites.map((index) => history[index % history.length])
    const cited = [...new Map(picked.map((one) => [one.envelope.origin, one])).values()]
    const counts =
      cited.every((one) => one.counts) && includes(modelLevel(author, closure(cited)), level ? 'own' : 'write')
    const made = change(
      author,
      cited,
      { assignments: level ? [[to, level]] : [] },
      { origin, last: earlier.length + 1 },
    )
    const past = closure([...cited, ...earlier.filter((one) => one.counts)])
    history.push({ ...made, to, level, turn, counts, past, needs: [...cited, ...earlier] })
  }
  return history
}

/** Some other order in which everything still comes after what it depends on. */
function reordered(history) {
  const order = []
  for (const { turn = 0 } of history) {
    const ready = history.filter((one) => !order.includes(one) && one.needs.every((need) => order.includes(need)))
    order.push(ready[turn % ready.length])
  }
  return order
}

test('every verdict is that of a naive model, in any order of arrival, and the heads stand for the whole history', () => {
  const property = fc.property(fc.array(step, { maxLength: 24, size: 'max' }), (steps) => {
    const history = historyOf(steps)
    const counted = history.filter(({ counts }) => counts)
    const heads = counted.filter((one) => !counted.some(({ past }) => past.has(one)))
    for (const order of [history, reordered(history)]) {
      const admission = new Admission(bucket)
      expect([...order, ...order].map((one) => add(admission, one))).toEqual(
        [...order, ...order].map(({ counts }) => counts),
      )
      expect(admission.heads).toEqual(new Map(heads.flatMap((one) => [...dotOf(one)])))
      for (const person of people) {
        const level = modelLevel(person, new Set(counted))
        const expected = history.map((one) => one.counts && includes(modelLevel(person, closure([one])), 'write'))
        expect(levelOf(admission, person)).toBe(level)
        expect(mayWrite(admission, person, admission.heads)).toBe(includes(level, 'write'))
        expect(history.map((one) => mayWrite(admission, person, dotOf(one)))).toEqual(expected)
      }
    }
  })
  check(property, 200)
})
