import { expect, test } from 'vitest'
import { limits } from '../../src/base/limits.ts'
import { LatestEntries } from '../../src/server/latest-entries.ts'

const at = (position) => new Map([['core', position]])
const inFrame = (frame, position) => ({ core: 'core', position, envelope: { signature: frame.subarray(0, 64) } })

test('the entries in memory are bounded by the messages that they keep alive, each counted once', () => {
  const [first, second] = [1, 2].map(() => new Uint8Array(0.6 * limits.batchBytes))
  const latest = new LatestEntries(at(0))
  latest.add([inFrame(first, 1), inFrame(first, 2), inFrame(first, 3)])
  expect(latest.between(at(0), at(2)).map(({ position }) => position)).toEqual([1, 2])

  latest.add([inFrame(second, 4)])

  expect(latest.between(at(2), at(4))).toBeUndefined()
  expect(latest.between(at(3), at(4))).toHaveLength(1)
})
