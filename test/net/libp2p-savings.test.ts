import { expect, onTestFinished, test, vi } from 'vitest'
import { echoOnce, linkedPair } from './fixtures.ts'

async function echoingPair() {
  const pair = await linkedPair()
  const { near, far } = pair
  near.maxFrameBytes = far.maxFrameBytes = 100_000
  const echo = async () => {
    for (;;) far.send(await far.read())
  }
  echo().catch(() => {})
  await echoOnce(near)
  return pair
}

test('a short message is not answered with a window update', async () => {
  const { near, stream } = await echoingPair()
  const sendFrame = vi.spyOn(stream, 'sendFrame')

  for (let index = 0; index < 100; index++) expect(await echoOnce(near, index)).toBe(index)

  expect(sendFrame).toHaveBeenCalledTimes(100)
})

test.each([1000, 20_000, 32_764, 70_000])('many windows of %i-byte messages pass one at a time', async (bytes) => {
  const { near } = await echoingPair()
  for (let sent = 0; sent < 1_000_000; sent += bytes) {
    near.send(new Uint8Array(bytes))
    expect(await near.read()).toHaveLength(bytes)
  }
})

test('reading a packet makes no error', async () => {
  const { near } = await echoingPair()
  const made = vi.spyOn(globalThis, 'RangeError')
  onTestFinished(() => made.mockRestore())

  for (let index = 0; index < 20; index++) await echoOnce(near)

  expect(made).not.toHaveBeenCalled()
})
