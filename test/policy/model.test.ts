import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Admission } from '../../src/policy/admission.ts'
import { includes, rights } from '../../src/policy/change.ts'
import { check } from '../support/fuzz.ts'
import { add, alice, bob, bucket, carol, change, dave, dotsOf, founding, levelOf, mayWrite, people } from './changes.ts'

const step = fc.record({
  author: fc.constantFrom(alice, alice, bob, carol, dave),
  run: fc.nat(1),
  cites: fc.array(fc.nat(3), { minLength: 1, maxLength: 3 }),
  to: fc.constantFrom(bob, carol, dave),
  level: fc.option(fc.constantFrom('none', 'read', 'write', 'own', 'own', 'own'), { nil: undefined }),
  turn: fc.nat(),
})

const closure = (changes) => new Set(changes.flatMap((one) => [one, ...one.past]))
const assignments = (changes, principal) => [...changes].filter(({ to, level }) => to === principal && level)

/** Authors cite whatever they like, entitled or not, as modified clients would. `past` is all that a change follows. */
function historyOf(steps) {
  const history = [{ ...founding, past: new Set(), needs: [], isTaken: true }]
  for (const { author, run, cites, to, level, turn } of steps) {
    const origin = `${author[0]}${run}`.padEnd(32, '0')
    const earlier = history.filter(({ envelope }) => envelope.origin === origin)
    const pool = turn % 8 === 0 ? history : history.filter(({ isTaken }) => isTaken)
    const picked = cites.map((back) => pool.at(-1 - (back % pool.length)))
    const cited = [...new Map(picked.map((one) => [one.envelope.origin, one])).values()]
    const given = assignments(closure(cited), author)
    const grants = given.filter((one) => one.level === 'own')
    const by = level && grants[turn % grants.length]
    const isEntitled = level ? by && to !== author : given.some((one) => includes(one.level, 'write'))
    const isTaken = cited.every((one) => one.isTaken) && (author === alice || Boolean(isEntitled))
    const made = change(
      author,
      cited,
      { assignments: level ? [[to, level]] : [], by },
      { origin, last: earlier.length + 1 },
    )
    const past = closure([...cited, ...earlier.filter((one) => one.isTaken)])
    history.push({ ...made, author, by, to, level, turn, isTaken, past, needs: [...cited, ...earlier] })
  }
  return history
}

/** The rules, by brute force. */
function modelOf(taken) {
  const place = (grant) => `${grant.past.size}`.padStart(3, '0') + grant.envelope.origin + grant.to
  const rank = ({ by }) => (by ? place(by) : '')
  const demotions = (grant) =>
    assignments(taken, grant.to).filter(
      (one) => one.level !== 'own' && !grant.past.has(one) && rank(one) < place(grant) && counts(one),
    )
  const isSenior = (grant, one) =>
    grant.level === 'own' &&
    place(grant) < rank(one) &&
    counts(grant) &&
    !demotions(grant).some((other) => one.past.has(other))
  const counts = (one) => !one.by || (counts(one.by) && demotions(one.by).every((demotion) => demotion.past.has(one)))
  const level = (principal, past) => {
    if (principal === alice) return 'own'
    const all = assignments(past, principal)
    const own = all.filter((one) => counts(one) && !all.some((grant) => isSenior(grant, one)))
    const standing = own.filter((one) => !own.some((other) => other.past.has(one)))
    return rights.find((right) => standing.some((one) => one.level === right)) ?? 'none'
  }
  const writes = (author, cited) => {
    const rivals = assignments(taken, author).filter((one) => counts(one) && !closure([cited]).has(one))
    return [[], rivals, ...rivals.map((one) => [one])].every((more) =>
      includes(level(author, closure([cited, ...more])), 'write'),
    )
  }
  return { level, writes, voided: taken.filter((one) => !counts(one)).length }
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
  let voided = 0
  const property = fc.property(fc.array(step, { maxLength: 30, size: 'max' }), (steps) => {
    const history = historyOf(steps)
    const taken = history.filter(({ isTaken }) => isTaken)
    const model = modelOf(taken)
    voided += model.voided
    for (const order of [history, reordered(history)]) {
      const admission = new Admission(bucket)
      expect([...order, ...order].map((one) => add(admission, one))).toEqual(
        [...order, ...order].map(({ isTaken }) => isTaken),
      )
      expect(admission.heads).toEqual(dotsOf(...taken.filter((one) => !taken.some(({ past }) => past.has(one)))))
      for (const person of people) {
        expect(levelOf(admission, person)).toBe(model.level(person, taken))
        expect(history.map((one) => mayWrite(admission, person, dotsOf(one)))).toEqual(
          history.map((one) => one.isTaken && model.writes(person, one)),
        )
      }
    }
  })
  check(property, 300)
  expect(voided).toBeGreaterThan(50)
})
