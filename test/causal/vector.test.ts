import fc from 'fast-check'
import { expect, test } from 'vitest'
import { stableVector } from '../../src/causal/stability.ts'
import { at, covers, coversStamp, join, meet, raise, raiseAll, zero } from '../../src/causal/vector.ts'
import { check } from '../support/fuzz.ts'

const cores = ['a', 'b', 'c']
const vectors = fc.array(fc.tuple(fc.constantFrom(...cores), fc.nat(4))).map((entries) => new Map(entries))
const dense = (vector) => cores.map((core) => at(vector, core))
const zip = (a, b, combine) => cores.map((core) => combine(at(a, core), at(b, core)))

test('one vector covers another when no entry is lower, counting an absent one as 0', () => {
  check(
    fc.property(vectors, vectors, (a, b) => {
      expect(covers(a, b)).toBe(zip(a, b, (x, y) => x >= y).every(Boolean))
      expect(covers(a, zero)).toBe(true)
    }),
  )
})

test('join and meet are the highest and lowest of each entry, and leave their arguments alone', () => {
  check(
    fc.property(vectors, vectors, (a, b) => {
      const before = structuredClone([a, b])
      expect(dense(join(a, b))).toEqual(zip(a, b, Math.max))
      expect(dense(meet(a, b))).toEqual(zip(a, b, Math.min))
      expect(join(a, b) === a).toBe(covers(a, b))
      expect([a, b]).toEqual(before)
    }),
  )
})

test('raising never lowers an entry, and says whether it moved', () => {
  const vector = new Map([['a', 2]])
  expect([1, 2, 3].map((position) => raise(vector, 'a', position))).toEqual([false, false, true])
  raiseAll(vector, new Map(Object.entries({ a: 1, b: 4, c: 0 })))
  expect(Object.fromEntries(vector)).toEqual({ a: 3, b: 4 })
})

const clusters = fc.tuple(vectors, fc.array(vectors, { maxLength: 4 }), fc.integer({ min: 1, max: 6 }))

test('a stamp is stable exactly when this core and k in all hold it', () => {
  check(
    fc.property(clusters, ([own, others, k]) => {
      const stable = stableVector(own, others, k)
      for (const stamp of cores.flatMap((core) => [1, 2, 3, 4, 5].map((position) => ({ core, position })))) {
        const holders = [own, ...others].filter((vector) => at(vector, stamp.core) >= stamp.position)
        expect(coversStamp(stable, stamp)).toBe(holders.includes(own) && holders.length >= k)
      }
    }),
  )
})

test('the stable vector does not move back when cores advance or join', () => {
  check(
    fc.property(clusters, vectors, vectors, ([own, others, k], news, newcomer) => {
      const later = stableVector(join(own, news), [...others.map((other) => join(other, news)), newcomer], k)
      expect(covers(later, stableVector(own, others, k))).toBe(true)
    }),
  )
})
