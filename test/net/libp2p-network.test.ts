import { once } from 'node:events'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { peerIdFromString } from '@libp2p/peer-id'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import { expect, onTestFinished, test } from 'vitest'
import { InvalidArgumentError, NetworkError } from '../../src/base/errors.ts'
import { release } from '../../src/platform/life.ts'
import { openEnvironment } from '../../src/platform/node.ts'
import { anyPort, portOf, silentServer, spawnHost, temporaryFolder } from '../platform/fixtures.ts'
import { echo } from './echo.ts'
import { echoOnce, eventually, linkedPair, lowerLimit, never, startEchoServer, startNetwork } from './fixtures.ts'

const withoutPeer = (address) => address.replace(/\/p2p\/.*/, '')

async function deadAddress() {
  const { address, close } = await silentServer()
  await close()
  return address
}

async function plainConnectionTo(server) {
  const host = await createLibp2p({
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionMonitor: { enabled: false },
  })
  onTestFinished(() => host.stop())
  return host.dial(multiaddr(server.addresses[0]))
}

test('peerOf gives the peer that an address names, in one spelling', async () => {
  const network = await startNetwork()
  const [address] = network.addresses
  expect(network.peerOf(address)).toBe(network.peer)
  expect(network.peerOf(`${withoutPeer(address)}/p2p/${peerIdFromString(network.peer).toCID()}`)).toBe(network.peer)
  expect(network.peerOf(withoutPeer(address))).toBeUndefined()
  expect(network.peerOf('/dns4/localhost/tcp/4001')).toBeUndefined()
})

test('peerOf refuses what cannot be dialled', async () => {
  const network = await startNetwork()
  const addresses = [
    '',
    '127.0.0.1:4001',
    '/ip4/127.0.0.1',
    '/ip4/127.0.0.1/tcp/70000',
    '/ip4/127.0.0.1/udp/4001',
    '/ip4/127.0.0.1/tcp/4001/ws',
    '/ip4/127.0.0.1/tcp/4001/p2p/nobody',
    '/dnsaddr/localhost/tcp/4001',
    '/unix/colony.sock',
    `/p2p/${network.peer}`,
    undefined,
  ]
  for (const address of addresses) expect(() => network.peerOf(address), address).toThrow(InvalidArgumentError)
})

test('dials at once, both ways and for different protocols, each get their own link', async () => {
  const protocols = ['/one', '/two', '/one']
  const [a, b] = await Promise.all([startEchoServer(['/one', '/two']), startEchoServer(['/one', '/two'])])
  const [aborted, ...links] = await Promise.all(
    protocols.flatMap((protocol) => [a.dial(b.addresses, protocol, never), b.dial(a.addresses, protocol, never)]),
  )
  aborted.abort(new Error('only this one'))
  expect(await Promise.all(links.map(echoOnce))).toEqual([0, 1, 2, 3, 4])
})

test('many clients connect at once from one address', async () => {
  const [client, server] = await Promise.all([startNetwork(), startEchoServer()])
  const dials = Array.from({ length: 40 }, () => client.dial(server.addresses, '/echo', new AbortController().signal))
  const links = await Promise.all(dials)
  expect(await Promise.all(links.map(echoOnce))).toEqual([...links.keys()])
})

test('at the connection limit a network neither accepts nor dials, until a link ends', async () => {
  const [client, other] = await Promise.all([startNetwork(), startEchoServer()])
  lowerLimit('maxConnections', 1)
  const server = await startEchoServer()
  const link = await client.dial(server.addresses, '/echo', never)
  await echoOnce(link)
  await expect(other.dial(server.addresses, '/echo', never)).rejects.toThrow(NetworkError)
  await expect(server.dial(other.addresses, '/echo', never)).rejects.toThrow(/has 1 links/)
  link.close()
  expect(await eventually(async () => echoOnce(await other.dial(server.addresses, '/echo', never)))).toBe(7)
})

test('a dead port fails with no waiting, and dead or unusable addresses give way to a live one', async () => {
  const [client, server, dead] = await Promise.all([startNetwork(), startEchoServer(), deadAddress()])
  await expect(client.dial([dead], '/echo', never)).rejects.toThrow(/ECONNREFUSED/)
  await expect(client.dial([], '/echo', never)).rejects.toThrow(NetworkError)
  expect(await echoOnce(await client.dial(['nonsense', dead, ...server.addresses], '/echo', never))).toBe(7)
})

test('a silent address holds up the next one only for its head start', async () => {
  const [client, server, silent] = await Promise.all([startNetwork(), startEchoServer(), silentServer()])
  const dial = client.dial([silent.address, ...server.addresses], '/echo', never)
  await once(silent.server, 'connection')
  client.clock.expire()
  expect(await echoOnce(await dial)).toBe(7)
  await eventually(() => expect(silent.sockets[0].destroyed).toBe(true))
})

test('a dial that hangs on an old address does not hold up a dial to the new one', async () => {
  const [client, server, silent] = await Promise.all([startNetwork(), startEchoServer(), silentServer()])
  const controller = new AbortController()
  const hanging = client.dial([`${silent.address}/p2p/${server.peer}`], '/echo', controller.signal)
  expect(await echoOnce(await client.dial(server.addresses, '/echo', never))).toBe(7)
  controller.abort()
  await expect(hanging).rejects.toThrow(NetworkError)
})

test('a signal ends a dial at any stage, and has no hold on the link', async () => {
  const [client, server] = await Promise.all([startNetwork(), startEchoServer()])
  await expect(client.dial(server.addresses, '/echo', AbortSignal.abort())).rejects.toThrow(NetworkError)
  let link
  for (let turns = 0; link === undefined; turns++) {
    const controller = new AbortController()
    const dial = client.dial(server.addresses, '/echo', controller.signal).catch((error) => {
      expect(error).toBeInstanceOf(NetworkError)
    })
    for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate)
    controller.abort()
    link = await dial
  }
  expect(await echoOnce(link)).toBe(7)
  await eventually(() => expect(client.dialled.filter(({ status }) => status === 'open')).toHaveLength(1))
})

test('dialling oneself fails, whether or not the address names the peer', async () => {
  const network = await startEchoServer()
  await expect(network.dial(network.addresses, '/echo', never)).rejects.toThrow(NetworkError)
  await expect(network.dial(network.addresses.map(withoutPeer), '/echo', never)).rejects.toThrow(NetworkError)
})

test('a peer other than the one named is refused, even at an address that names none', async () => {
  const [client, server, named, dead] = await Promise.all([
    startNetwork(),
    startEchoServer(),
    startEchoServer(),
    deadAddress(),
  ])
  const anonymous = withoutPeer(server.addresses[0])
  const wrong = [[`${anonymous}/p2p/${named.peer}`], [anonymous, `${dead}/p2p/${named.peer}`]]
  for (const addresses of [...wrong, [...server.addresses, ...named.addresses]]) {
    await expect(client.dial(addresses, '/echo', never)).rejects.toThrow(NetworkError)
  }
  expect((await client.dial([anonymous], '/echo', never)).peer).toBe(server.peer)
})

test('a protocol is refused once its handler has stopped, and no connection stays behind', async () => {
  const [client, server] = await Promise.all([startNetwork(), startNetwork()])
  const stop = await server.handle('/test', () => {})
  await expect(server.handle('/test', () => {})).rejects.toThrow(InvalidArgumentError)
  await stop()
  await expect(client.dial(server.addresses, '/test', never)).rejects.toThrow(NetworkError)
  expect(client.dialled[0].status).not.toBe('open')
  await server.handle('/test', () => {})
  await stop()
  expect((await client.dial(server.addresses, '/test', never)).peer).toBe(server.peer)
})

test('a handler that throws loses that link only', async () => {
  const [client, server] = await Promise.all([startNetwork(), startEchoServer()])
  await server.handle('/broken', () => {
    throw new Error('broken')
  })
  await expect(client.dial(server.addresses, '/broken', never).then(echoOnce)).rejects.toThrow(NetworkError)
  expect(await echoOnce(await client.dial(server.addresses, '/echo', never))).toBe(7)
})

test('a connection that opens no link is dropped, and one that has a link is never timed out', async () => {
  const { client, server, near, far } = await linkedPair()
  const bare = await plainConnectionTo(server)
  await eventually(() => expect(server.clock.timers.size).toBe(1))
  server.clock.expire()
  client.clock.expire()
  await eventually(() => expect(bare.status).not.toBe('open'))
  near.send(Uint8Array.of(1))
  expect(await far.read()).toEqual(Uint8Array.of(1))
})

test('a connection carries no second link', async () => {
  const connection = await plainConnectionTo(await startEchoServer())
  await connection.newStream('/echo')
  await expect(connection.newStream('/echo')).rejects.toThrow(/reset/)
})

test('close sends what is queued, ends links and dials, and leaves no timer', async () => {
  const [{ client, server, near, far }, silent] = await Promise.all([linkedPair(), silentServer()])
  const { addresses } = server
  const hanging = server.dial([silent.address], '/test', never).catch((error) => error)
  far.send(Uint8Array.of(5))
  await Promise.all([server.close(), server.close()])
  expect(await hanging).toBeInstanceOf(NetworkError)
  expect(await near.read()).toEqual(Uint8Array.of(5))
  await expect(near.read()).rejects.toThrow(NetworkError)
  await expect(client.dial(addresses, '/test', never)).rejects.toThrow(NetworkError)
  await expect(server.dial(client.addresses, '/test', never)).rejects.toThrow(/this side is closed/)
  expect(server.clock.timers.size).toBe(0)
})

test('a killed peer is reached by the first dial after it restarts, at its old address or a new one', async () => {
  const [client, dir] = await Promise.all([startNetwork(), temporaryFolder()])
  const options = { dir, listen: [anyPort] }
  const host = spawnHost(options)
  const { addresses } = await host.report()
  const link = await client.dial(addresses, '/echo', never)
  await host.kill()
  await expect(link.read()).rejects.toThrow(NetworkError)
  await expect(client.dial(addresses, '/echo', never)).rejects.toThrow(NetworkError)

  const restartAndDial = async () => {
    const environment = await openEnvironment(options, 'core')
    onTestFinished(() => release(environment))
    const [address] = environment.network.addresses
    await environment.network.handle('/echo', echo)
    const again = await client.dial([address], '/echo', never)
    expect([again.peer, await echoOnce(again)]).toEqual([link.peer, 7])
    await release(environment)
    return address
  }
  expect(await restartAndDial()).toBe(addresses[0])
  await silentServer(portOf(addresses[0]))
  expect(await restartAndDial()).not.toBe(addresses[0])
})
