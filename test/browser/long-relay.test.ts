import { expect, test } from 'vitest'
import { serveLibrary, user, webCore } from './library.ts'

/** As behind a firewall: WebRTC is there, and finds no way. */
function blockWebRtc() {
  globalThis.RTCPeerConnection = class extends RTCPeerConnection {
    constructor(configuration) {
      super({ ...configuration, iceTransportPolicy: 'relay' })
    }
  }
}

test('a relayed link lasts three minutes and carries over 1 MB, and stays up', { timeout: 360_000 }, async () => {
  const [url, server] = [await serveLibrary(), await webCore()]
  const [ann, ben] = await Promise.all([1, 2].map(() => user(url, { connect: server.addresses }, blockWebRtc)))
  await ben.tab.open(await ann.tab.create([ben.id]))
  await ben.tab.joinGroup(await ann.tab.createGroup())
  for (const { tab } of [ann, ben]) await tab.disconnect()
  await expect.poll(() => server.status.clients).toBe(0)
  await ann.tab.post('first', 'ordered')
  const dials = []
  const count = () => ben.tab.page.evaluate(async () => (await app.chat()).length)
  await expect.poll(count).toBe(1)
  for (const { tab } of [ann, ben]) tab.page.on('websocket', (socket) => dials.push(socket))

  const endMs = Date.now() + 181_000
  for (let posts = 2; posts <= 13; posts++) {
    await ann.tab.post(String(posts).repeat(100_000), 'ordered')
    await expect.poll(count).toBe(posts)
  }
  await expect.poll(() => Date.now() > endMs, { timeout: 200_000, interval: 1000 }).toBe(true)
  await ann.tab.post('last', 'ordered')

  await expect.poll(count).toBe(14)
  expect(await ann.tab.links()).toEqual(['direct', 'relayed'])
  expect(dials, 'a link that broke would have been dialled again').toEqual([])
})
