import { expect, test } from 'vitest'
import { ByteQueue } from '../../src/net/byte-queue.ts'

test('tiny chunks keep their order, and are not held one by one', () => {
  const queue = new ByteQueue()
  const bytes = Uint8Array.from({ length: 2000 }, (_, place) => place % 251)
  const pushed = bytes.slice()
  const taken = new Uint8Array(bytes.length)
  for (let place = 0; place < 100; place++) queue.push(pushed.subarray(place, place + 1))
  queue.moveInto(taken.subarray(0, 30), 0)
  for (let place = 100; place < bytes.length; place++) queue.push(pushed.subarray(place, place + 1))

  pushed.fill(0, 0, 1700)

  expect(queue.moveInto(taken, 30)).toBe(bytes.length)
  expect(taken).toEqual(bytes)
})
