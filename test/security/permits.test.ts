import { expect, test, vi } from 'vitest'
import { admissionKey, objectKey } from '../../src/base/ids.ts'
import { timing } from '../../src/base/limits.ts'
import { ServerClock } from '../../src/causal/time.ts'
import { zero } from '../../src/causal/vector.ts'
import { nodeSuite } from '../../src/platform/node-suite.ts'
import { OwnPermits, PermitBook, PermitChecker } from '../../src/policy/permits.ts'
import { Verifier } from '../../src/policy/verifier.ts'
import { lowerLimit } from '../net/fixtures.ts'
import { newIdentity, permitBy } from './forging.ts'

const [alice, bob, carol] = await Promise.all([1, 2, 3].map(newIdentity))
const [bucket, other, third] = ['1', '2', '3'].map((digit) => digit.repeat(32))
const objects = Array.from({ length: 200 }, (_, index) => objectKey(bucket, (index + 1).toString(16).padStart(32, '0')))
const requestWith = (permits) => ({ atLeast: zero, since: new Map(), permits: new Map([[bucket, permits]]) })

function setUp() {
  const time = { nowMs: 1000 }
  const clock = new ServerClock({ now: () => time.nowMs, elapsed: () => time.nowMs })
  const verify = vi.fn(nodeSuite.verify)
  const checker = new PermitChecker(new Verifier({ ...nodeSuite, verify }), clock)
  const own = new OwnPermits(alice, new Verifier(nodeSuite), clock)
  return { time, clock, verify, checker, own, book: new PermitBook(checker) }
}

test('a permit holds only as it was signed, and only until it expires', () => {
  const { time, checker, own } = setUp()
  const [permit] = own.for(bucket)
  const alterations = [{ principal: bob.id }, { bucket: other }, { expiresMs: permit.expiresMs + 1 }]

  expect(checker.isValid(permit)).toBe(true)
  expect(alterations.filter((fields) => checker.isValid({ ...permit, ...fields }))).toEqual([])
  expect(checker.isValid({ ...permit, signature: permitBy(bob, bucket).signature })).toBe(false)
  expect(checker.isValid(permitBy(alice, bucket, time.nowMs + 2 * timing.permitMs))).toBe(false)
  time.nowMs = permit.expiresMs
  expect(checker.isValid(permit)).toBe(false)
})

test("a node renews a permit when it is half spent, or when the servers' time turns out to differ", () => {
  const { time, clock, checker, own } = setUp()
  own.for(bucket)

  time.nowMs += timing.permitMs / 2
  expect(own.renew()).toEqual([])
  time.nowMs += 1
  expect(own.renew()).toMatchObject([{ bucket, expiresMs: time.nowMs + timing.permitMs }])
  clock.hear(1e12)
  expect(own.renew().map((permit) => checker.isValid(permit))).toEqual([true])
})

test('a permit opens what its signer is admitted to, in its own bucket, whatever other permits it comes with', () => {
  const { checker } = setUp()
  const admission = { admits: (principal, key) => principal === alice.id || key === admissionKey(bucket) }
  const opened = (...permits) => {
    const request = requestWith(permits)
    return [admissionKey(bucket), objects[0]].map((key) => checker.opens(request, key, admission))
  }

  expect(opened()).toEqual([false, false])
  expect(opened(permitBy(alice, other, 2000))).toEqual([false, false])
  expect(opened(permitBy(bob, bucket, 2000))).toEqual([true, false])
  expect(opened(permitBy(bob, bucket, 2000), permitBy(alice, bucket, 1), permitBy(alice, bucket, 2000))).toEqual([
    true,
    true,
  ])
})

test('a request costs one signature per bucket, however many objects and false permits it holds', () => {
  const { checker, verify } = setUp()
  const genuine = permitBy(alice, bucket, 2000)
  const request = requestWith(Array.from({ length: 20 }, (_, index) => ({ ...genuine, expiresMs: 3000 + index })))

  expect(objects.filter((key) => checker.opens(request, key, undefined))).toEqual([])
  expect(verify).toHaveBeenCalledTimes(1)
})

test("a book keeps each principal's latest valid permit, until it expires", () => {
  const { time, book } = setUp()
  const [early, late, bobs] = [
    permitBy(alice, bucket, 2000),
    permitBy(alice, bucket, 4000),
    permitBy(bob, bucket, 3000),
  ]

  expect(book.add([early, late, early, bobs, { ...late, expiresMs: 5000 }])).toEqual([early, late, bobs])
  expect(book.for(bucket)).toEqual([late, bobs])
  time.nowMs = 3000
  expect(book.for(bucket)).toEqual([late])
})

test('a book is bounded per bucket and in all, still takes renewals when full, and reuses the room of expired permits', () => {
  lowerLimit('maxPermitsPerBucket', 2)
  lowerLimit('maxHeldPermits', 3)
  const { time, book } = setUp()
  const takes = (identity, where, expiresMs) => book.add([permitBy(identity, where, expiresMs)]).length === 1

  expect([alice, bob, carol].map((identity) => takes(identity, bucket, 2000))).toEqual([true, true, false])
  expect([other, third].map((where) => takes(alice, where, 2000))).toEqual([true, false])
  expect(takes(alice, bucket, 4000)).toBe(true)
  time.nowMs = 2000
  expect([alice, bob, carol].map((identity) => takes(identity, third, 4000))).toEqual([true, true, false])
})
