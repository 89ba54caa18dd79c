import fc from 'fast-check'
import { expect, test } from 'vitest'
import { NetworkError } from '../../src/base/errors.ts'
import { FrameReader, prefixOf } from '../../src/net/framing.ts'

test('frames come out as they went in, wherever the bytes are cut', () => {
  const frames = fc.array(fc.uint8Array({ minLength: 1, maxLength: 200, size: 'max' }))
  const cuts = fc.array(fc.record({ size: fc.integer({ min: 1, max: 250 }), read: fc.boolean() }), { minLength: 1 })
  fc.assert(
    fc.property(frames, cuts, (sent, steps) => {
      const wire = Buffer.concat(sent.flatMap((frame) => [prefixOf(frame), frame]))
      const reader = new FrameReader()
      const received = []
      for (let offset = 0, index = 0; offset < wire.length; index++) {
        const { size, read } = steps[index % steps.length]
        reader.push(wire.subarray(offset, offset + size))
        offset += size
        if (!read && offset < wire.length) continue
        for (let frame = reader.next(200); frame; frame = reader.next(200)) received.push(frame)
      }
      wire.fill(0)
      expect(received).toEqual(sent)
      expect(reader.waitingBytes).toBe(0)
    }),
  )
})

test.each([
  ['nothing', [0, 0, 0, 0]],
  ['one byte too many', [0, 0, 1, 1]],
  ['4 GiB', [255, 255, 255, 255]],
])('a prefix that announces %s is refused without waiting for the frame', (_, prefix) => {
  const reader = new FrameReader()
  reader.push(Uint8Array.from(prefix))
  expect(() => reader.next(256)).toThrow(NetworkError)
})
