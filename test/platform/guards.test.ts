import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { onTestFinished, test } from 'vitest'
import { timing } from '../../src/base/limits.ts'
import { core, eventually } from '../support/cluster.ts'

test('a peer that announces a huge frame is dropped before the server has gathered it', async () => {
  const server = await core()
  const { waitMs } = timing
  // Or it would be dropped in time anyway, for opening no link.
  timing.waitMs = 600_000
  onTestFinished(() => Object.assign(timing, { waitMs }))
  let raw
  const factory = yamux({ enableKeepAlive: false })()
  const create = factory.createStreamMuxer.bind(factory)
  factory.createStreamMuxer = (stream) => {
    raw = stream
    return create(stream)
  }
  const client = await createLibp2p({
    ...{ transports: [tcp()], connectionEncrypters: [noise()], streamMuxers: [() => factory] },
    connectionMonitor: { enabled: false },
  })
  onTestFinished(() => client.stop())
  const connection = await client.dial(multiaddr(server.addresses[0]))
  await eventually(() => connection.status).toBe('open')
  // It must not answer the server's ping from within the frame.
  raw.pause()

  raw.send(Uint8Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0x40, 0, 0, 0))
  for (let sent = 0; sent < 12; sent++) raw.send(new Uint8Array(1024 * 1024))

  await eventually(() => connection.status).not.toBe('open')
})
