import fc from 'fast-check'
import { expect, test } from 'vitest'
import { timing } from '../../src/base/limits.ts'
import { HybridClock, mayFollow, ServerClock } from '../../src/causal/time.ts'
import { check } from '../support/fuzz.ts'

const today = Date.UTC(2025, 0, 1)
const absurd = [0, -1e15, Date.UTC(9999, 0, 1), 1e300]

function device({ wallMs, heardMs, latest = 0 }) {
  const clock = { wallMs, elapsedMs: 1000, now: () => clock.wallMs, elapsed: () => clock.elapsedMs }
  const server = new ServerClock(clock)
  if (heardMs !== undefined) server.hear(heardMs)
  return { clock, server, hybrid: new HybridClock(clock, server, latest) }
}

const honestTime = (ms) => device({ wallMs: ms, heardMs: ms }).hybrid.next(0)

test('time rises past all that was seen, and is admissible, whatever the clocks say', () => {
  const readings = fc.oneof(fc.constantFrom(today, ...absurd), fc.maxSafeInteger())
  const steps = fc.array(fc.record({ wallMs: readings, heardMs: fc.option(readings), lead: fc.nat(1000) }))
  check(
    fc.property(steps, (steps) => {
      const { clock, server, hybrid } = device({ wallMs: today })
      let latest = 0
      for (const { wallMs, heardMs, lead } of steps) {
        clock.wallMs = wallMs
        if (heardMs !== null) server.hear(heardMs)
        const seen = lead % 2 ? latest + lead : 0
        const time = hybrid.next(seen)
        expect(time).toBeGreaterThan(Math.max(latest, seen))
        expect(Number.isSafeInteger(time) && mayFollow(Math.max(latest, seen), time)).toBe(true)
        latest = time
      }
    }),
  )
})

test('between honest clocks the later write has the later time', () => {
  expect(honestTime(today + 1)).toBeGreaterThan(honestTime(today))
})

test.each(absurd)('a device whose clock says %d gains no more than the allowed lead', (wallMs) => {
  const limit = honestTime(today + timing.maxClockLeadMs)
  expect(device({ wallMs, heardMs: today }).hybrid.next(0)).toBeLessThanOrEqual(limit)
  expect(device({ wallMs, latest: honestTime(today) }).hybrid.next(0)).toBeLessThanOrEqual(limit)
})

test.each(absurd)('a server whose clock says %d does not drag a device forward', (heardMs) => {
  expect(device({ wallMs: today, heardMs }).hybrid.next(0)).toBeLessThanOrEqual(honestTime(today))
})

test('an offline device keeps time from where it started', () => {
  const { clock, hybrid } = device({ wallMs: today, latest: honestTime(today) })
  clock.wallMs += 3_600_000
  clock.elapsedMs += 3_600_000
  expect(hybrid.next(0)).toBe(honestTime(today + 3_600_000))
})

test('a forged time cannot use up the numbers', () => {
  const highest = honestTime(1e300)
  expect(mayFollow(0, highest)).toBe(true)
  expect(mayFollow(0, highest + 1)).toBe(false)
  expect(mayFollow(highest, highest + 1)).toBe(true)
  expect(mayFollow(highest, Number.MAX_SAFE_INTEGER)).toBe(false)
})

test("the servers' clock runs on by the monotonic clock once heard, and is the device's until then", () => {
  const { clock, server } = device({ wallMs: 5 })
  expect([server.heard, server.now()]).toEqual([undefined, 5])
  server.hear(today)
  clock.wallMs = 1e15
  clock.elapsedMs += 250
  expect([server.heard, server.now()]).toEqual([today + 250, today + 250])
})
