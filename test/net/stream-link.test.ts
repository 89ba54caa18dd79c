import { randomBytes } from 'node:crypto'
import { expect, test, vi } from 'vitest'
import { NetworkError } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import { eventually, linkedPair, lowerLimit, MiB, never, startNetwork } from './fixtures.ts'

/** Sends more than the far end takes unread, and waits until the stream takes no more. */
async function congest({ near, stream }, count) {
  for (let index = 0; index < count; index++) near.send(new Uint8Array(16_000).fill(index))
  await eventually(() => expect(stream.writableNeedsDrain).toBe(true))
}

test('frames arrive in order in both directions, from the peer that the handshake proved', async () => {
  const { client, server, near, far } = await linkedPair()
  const frames = Array.from({ length: 300 }, (_, index) => randomBytes(1 + index * 7))
  for (const frame of frames) near.send(frame)
  for (const _ of frames) far.send(await far.read())
  const echoed = []
  for (const _ of frames) echoed.push(await near.read())
  expect(echoed.every((frame, index) => frames[index].equals(frame))).toBe(true)
  expect([near.peer, far.peer]).toEqual([server.peer, client.peer])
})

test('a frame of the largest size arrives whole', async () => {
  const { near, far } = await linkedPair()
  const frame = Buffer.alloc(limits.maxDownwardMessageBytes, randomBytes(65_521))
  near.maxFrameBytes = frame.length
  far.send(frame)
  expect(frame.equals(await near.read())).toBe(true)
})

test('the frames of one turn go out in one send', async () => {
  const { near, far, stream } = await linkedPair()
  const send = vi.spyOn(stream, 'send')
  for (let index = 0; index < 100; index++) {
    near.send(Uint8Array.of(index))
    await near.drained()
  }
  for (let index = 0; index < 100; index++) expect(await far.read()).toEqual(Uint8Array.of(index))
  expect(send).toHaveBeenCalledOnce()
})

test('a new link refuses a frame over the greeting size on seeing its prefix', async () => {
  const { near, far, stream } = await linkedPair()
  near.send(new Uint8Array(limits.maxGreetingBytes))
  expect(await far.read()).toHaveLength(limits.maxGreetingBytes)
  const prefix = Buffer.alloc(4)
  prefix.writeUInt32BE(limits.maxGreetingBytes + 1)
  stream.send(prefix)
  await expect(far.read()).rejects.toThrow(/announced a frame of 16385 bytes/)
  await expect(near.read()).rejects.toThrow(NetworkError)
})

test('a limit raised after the greeting covers a frame that was sent with it', async () => {
  const { near, far } = await linkedPair()
  near.send(Uint8Array.of(1))
  near.send(new Uint8Array(MiB))
  await far.read()
  far.maxFrameBytes = MiB
  expect(await far.read()).toHaveLength(MiB)
})

test('a reader that stops holds the sender back, again and again, and loses nothing', async () => {
  const { near, far } = await linkedPair()
  const count = 3000
  let sent = 0
  const sending = (async () => {
    for (; sent < count; sent++) {
      near.send(new Uint8Array(16_000).fill(sent))
      await near.drained()
    }
  })()
  for (let read = 0; read < count; read++) {
    // Round trips the other way give a sender that is not held back the time to run ahead.
    for (let trip = 0; read % 500 === 0 && trip < 100; trip++) {
      far.send(Uint8Array.of(1))
      await near.read()
    }
    expect((sent - read) * 16_000).toBeLessThan(12 * MiB)
    expect((await far.read())[0]).toBe(read % 256)
  }
  await sending
  expect(near.queuedBytes).toBe(0)
})

test('drained waits while the queue is long, and resolves when the link closes', async () => {
  const pair = await linkedPair()
  const drained = vi.fn()
  await congest(pair, 1000)
  const waiting = pair.near.drained().then(drained)
  pair.far.send(Uint8Array.of(1))
  await pair.near.read()
  expect(drained).not.toHaveBeenCalled()
  expect(pair.near.queuedBytes).toBeGreaterThan(4 * MiB)
  pair.far.abort(new Error('gone'))
  await waiting
  expect(pair.near.queuedBytes).toBe(0)
})

test('a link whose other side leaves too much unread is aborted', async () => {
  lowerLimit('maxUnreadBytes', MiB)
  const { near, connection } = await linkedPair()
  for (let index = 0; index < 100; index++) near.send(new Uint8Array(16_000))
  await expect(near.read()).rejects.toThrow(/unread/)
  expect(connection.status).toBe('aborted')
})

test('all that was sent before close arrives, and then the connection goes', async () => {
  const { near, far, connection } = await linkedPair()
  far.maxFrameBytes = 8 * MiB
  far.send(new Uint8Array(8 * MiB))
  near.send(new Uint8Array(8 * MiB))
  near.send(Uint8Array.of(9))
  near.close()
  near.send(Uint8Array.of(10))
  expect(await far.read()).toHaveLength(8 * MiB)
  expect(await far.read()).toEqual(Uint8Array.of(9))
  await expect(far.read()).rejects.toThrow(NetworkError)
  await eventually(() => expect(connection.status).not.toBe('open'))
})

test('frames that arrived before the end can be read after it, also those that were being held back', async () => {
  const { near, far, connection } = await linkedPair()
  for (let index = 0; index < 12; index++) {
    near.send(new Uint8Array(16_000).fill(index))
    await new Promise(setImmediate)
  }
  near.close()
  await eventually(() => expect(connection.status).not.toBe('open'))
  for (let index = 0; index < 12; index++) expect((await far.read())[0]).toBe(index)
  await expect(far.read()).rejects.toThrow(NetworkError)
})

test('a frame sent by a handler that closes at once reaches the dialler', async () => {
  const [client, server] = await Promise.all([startNetwork(), startNetwork()])
  await server.handle('/refuse', (link) => {
    link.send(Uint8Array.of(4))
    link.close()
  })
  const link = await client.dial(server.addresses, '/refuse', never)
  expect(await link.read()).toEqual(Uint8Array.of(4))
  await expect(link.read()).rejects.toThrow(NetworkError)
})

test('close rejects the waiting read and every later one', async () => {
  const { near, far } = await linkedPair()
  far.send(Uint8Array.of(1))
  far.send(Uint8Array.of(2))
  await near.read()
  const waiting = far.read()
  near.close()
  far.close()
  await expect(waiting).rejects.toThrow(/closed on this side/)
  await expect(near.read()).rejects.toThrow(/closed on this side/)
})

test('close gives up on a side that does not take what is queued', async () => {
  const pair = await linkedPair()
  await congest(pair, 1000)
  pair.near.close()
  expect(pair.connection.status).toBe('open')
  pair.client.clock.expire()
  await eventually(() => expect(pair.connection.status).toBe('aborted'))
})

test('abort rejects reads with its cause and drops the connection', async () => {
  const { near, far, connection } = await linkedPair()
  const cause = new Error('it went silent')
  const waiting = near.read()
  near.abort(cause)
  await expect(waiting).rejects.toBe(cause)
  await expect(near.read()).rejects.toBe(cause)
  await expect(far.read()).rejects.toThrow(NetworkError)
  expect(connection.status).toBe('aborted')
})

test('a second read at the same time is refused and leaves the first alone', async () => {
  const { near, far } = await linkedPair()
  const first = far.read()
  await expect(far.read()).rejects.toThrow(/one read at a time/)
  near.send(Uint8Array.of(1))
  expect(await first).toEqual(Uint8Array.of(1))
})

test('a long frame shows as it arrives, so that a slow link is not taken for a silent one', async () => {
  const { near, far, stream } = await linkedPair()
  const steps = []
  stream.addEventListener('message', ({ data }) => steps.push(data.byteLength))
  near.maxFrameBytes = MiB

  far.send(new Uint8Array(MiB))

  await near.read()
  expect(Math.max(...steps)).toBeLessThan(64 * 1024)
})
