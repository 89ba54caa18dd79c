import { afterEach, expect, test, vi } from 'vitest'
import { installPolyfills } from '../../src/platform/node-polyfills.ts'
import { systemClock } from '../../src/platform/system-clock.ts'
import { systemRandom } from '../../src/platform/system-random.ts'

afterEach(() => vi.useRealTimers())

test('a delay of 0 runs in a later turn with no timer, unless it is cancelled', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout'] })
  const ran = []
  systemClock.after(0, () => ran.push('cancelled'))()
  systemClock.after(0, () => ran.push('kept'))
  await Promise.resolve()
  expect(ran).toEqual([])
  await new Promise(setImmediate)
  expect(ran).toEqual(['kept'])
})

test.each([50, 2 ** 32])('a delay of %d ms is waited out, and can be cancelled to the last', (delayMs) => {
  vi.useFakeTimers()
  const [kept, cancelled] = [vi.fn(), vi.fn()]
  systemClock.after(delayMs, kept)
  const cancel = systemClock.after(delayMs, cancelled)
  vi.advanceTimersByTime(delayMs - 1)
  cancel()
  expect(kept).not.toHaveBeenCalled()
  vi.advanceTimersByTime(1)
  expect(kept).toHaveBeenCalledOnce()
  expect(cancelled).not.toHaveBeenCalled()
})

test('elapsed time goes on when the wall clock jumps back', () => {
  const before = systemClock.elapsed()
  vi.useFakeTimers({ toFake: ['Date'], now: 5 })
  expect(systemClock.now()).toBe(5)
  expect(systemClock.elapsed()).toBeGreaterThanOrEqual(before)
})

test('random bytes come in any length, and no stretch of them repeats', () => {
  const lengths = [0, 1, 15, ...Array(600).fill(16), 4096, 4097, 200_015]
  const drawn = lengths.map((length) => systemRandom(length))
  expect(drawn.map((bytes) => bytes.buffer.byteLength)).toEqual(lengths)
  const stretches = Buffer.concat(drawn).toString('hex').match(/.{32}/g)
  expect(new Set(stretches).size).toBe(stretches.length)
})

test('Promise.withResolvers is there on every release of Node', async () => {
  installPolyfills()
  const [kept, broken] = [Promise.withResolvers(), Promise.withResolvers()]
  kept.resolve(1)
  broken.reject(new Error('broken'))
  await expect(broken.promise).rejects.toThrow('broken')
  expect(await kept.promise).toBe(1)
})
