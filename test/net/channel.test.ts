import fc from 'fast-check'
import { expect, test } from 'vitest'
import { MalformedError } from '../../src/base/errors.ts'
import { Channel } from '../../src/net/channel.ts'
import { bytes } from '../../src/wire/codec.ts'
import { check } from '../support/fuzz.ts'
import { lowerLimit } from './fixtures.ts'

const clock = { after: () => () => {}, elapsed: () => 0 }

function framesOf(...messages) {
  const frames = []
  const channel = new Channel({ send: (frame) => frames.push(frame) }, clock, bytes, bytes)
  for (const message of messages) channel.send(message)
  return frames
}

/** What a channel makes of these frames, and why it ends. */
async function receive(frames, maxMessageBytes = 1000) {
  const left = [...frames]
  const link = { read: async () => left.shift() ?? Promise.reject(new Error('the end')), close() {}, abort() {} }
  const channel = new Channel(link, clock, bytes, bytes)
  const messages = []
  channel.allow(maxMessageBytes)
  const cause = await channel.run((message) => void messages.push(message))
  return { messages, cause, link }
}

test('messages of any length arrive whole, in frames that the other side takes', async () => {
  lowerLimit('maxChunkBytes', 10)
  const messages = Array.from({ length: 45 }, (_, length) => Uint8Array.from({ length }, (_, index) => index))
  const frames = framesOf(...messages)

  const received = await receive(frames)

  expect(received.messages).toEqual(messages)
  expect(Math.max(...frames.map(({ length }) => length))).toBe(received.link.maxFrameBytes)
})

test('chunks that add up to too much, are short, or break off cost the link', async () => {
  lowerLimit('maxChunkBytes', 10)
  const [first, ...rest] = framesOf(new Uint8Array(40))

  expect((await receive([first, ...rest], 30)).cause.message).toMatch(/more than 30 bytes/)
  expect((await receive([first.subarray(0, 5), ...rest])).cause.message).toMatch(/short/)
  expect((await receive([first, Uint8Array.of(0), ...rest])).cause.message).toMatch(/breaks off/)
})

test('random frames are messages or malformed, and nothing else', async () => {
  lowerLimit('maxChunkBytes', 3)
  const frame = fc.uint8Array({ minLength: 1, maxLength: 4, max: 4 })
  await check(
    fc.asyncProperty(fc.array(frame, { maxLength: 6 }), async (frames) => {
      const { cause } = await receive(frames)
      if (cause.message !== 'the end') expect(cause).toBeInstanceOf(MalformedError)
    }),
    300,
  )
})
