import { once } from 'node:events'
import { connect } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { limits } from '../../src/base/limits.ts'
import { urlOf } from '../../src/net/addresses.ts'
import { core, eventually, folder, listen, node, share } from '../support/cluster.ts'

const webSocket = ['/ip4/127.0.0.1/tcp/0/ws']

test.each([
  ['/ip4/127.0.0.1/tcp/80/ws', 'ws://127.0.0.1:80/'],
  ['/ip6/::1/tcp/443/tls/ws/p2p/12D3', 'wss://[::1]:443/'],
  ['/dns/example.com/tcp/443/wss/http-path/colony%2Feu/p2p/12D3', 'wss://example.com:443/colony/eu'],
  ['/dns/user@example.com/tcp/443/wss', undefined],
  ['/ip4/127.0.0.1/tcp/80/ws/http-path/%', undefined],
  ['/ip4/127.0.0.1/tcp/80', undefined],
])('%s is dialled as %s', (address, url) => expect(urlOf(address)).toBe(url))

test('nodes on WebSockets and on TCP share megabytes through one core, which keeps both ports over a restart', async () => {
  const options = { dir: await folder(), listen: [...webSocket, ...listen] }
  const server = await core(options)
  const [ann, ben] = await Promise.all(server.addresses.map((address) => node({ connect: [address] })))
  const [anns, bens] = await share(ann, ben)
  const large = 'x'.repeat(3_000_000)

  await (await ann.update(anns.log('files').append(large))).until('stable')
  await (await ben.update(bens.log('files').append(large))).until('stable')

  await eventually(async () => (await ann.read(anns.log('files'))).join('').length).toBe(2 * large.length)
  await server.close()
  expect((await core(options)).addresses).toEqual(server.addresses)
})

test.each([
  ['text', 'hello'],
  ['a message over the limit', Buffer.alloc(limits.maxChunkBytes + 1)],
  ['nonsense', Buffer.alloc(2000, 255)],
])('a client that sends %s loses its socket, and the server goes on', async (_, message) => {
  const server = await core({ listen: webSocket })
  const socket = new WebSocket(urlOf(server.addresses[0])).on('error', () => {})
  await once(socket, 'open')

  socket.send(message)

  await eventually(() => socket.readyState).toBe(WebSocket.CLOSED)
  const client = await node({ connect: server.addresses })
  await eventually(() => client.status.state).toBe('connected')
})

test.each([
  [undefined, 'http://localhost:5173', 'open'],
  [undefined, 'http://127.0.0.1:8080', 'open'],
  [undefined, 'https://example.com', 403],
  [undefined, 'https://localhost.example.com', 403],
  [undefined, 'null', 403],
  [['https://example.com'], 'https://example.com', 'open'],
  [['https://example.com'], 'http://localhost', 403],
  [[], undefined, 'open'],
])('with the origins %j, a page of %s finds a loopback server %s', async (origins, origin, outcome) => {
  const server = await core({ listen: webSocket, origins })

  const socket = new WebSocket(urlOf(server.addresses[0]), { origin })

  const answer = await once(socket, 'open').then(() => 'open', String)
  expect(answer).toContain(String(outcome))
})

test.each(
  ['https://example.com', ['example.com'], ['https://example.com/'], ['https://example.com:443']].map((one) => [one]),
)('origins of %j are refused, since no page would match', (origins) =>
  expect(core({ origins })).rejects.toThrow(/^origins is/),
)

test('a server closes although a socket has sent nothing', async () => {
  const server = await core({ listen: webSocket })
  const socket = connect(Number(new URL(urlOf(server.addresses[0])).port), '127.0.0.1').on('error', () => {})
  await once(socket, 'connect')

  await server.close()

  await eventually(() => socket.closed).toBe(true)
})

test('a dial that is given up closes its socket', async () => {
  const mute = new WebSocketServer({ host: '127.0.0.1', port: 0 })
  onTestFinished(() => mute.close())
  await once(mute, 'listening')
  const client = await node({ connect: [`/ip4/127.0.0.1/tcp/${mute.address().port}/ws`] })
  await eventually(() => mute.clients.size).toBe(1)

  await client.disconnect()

  await eventually(() => mute.clients.size).toBe(0)
})
