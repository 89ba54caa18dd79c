import { createSocket } from 'node:dgram'
import { EventEmitter } from 'node:events'
import { networkInterfaces } from 'node:os'
import { createNode, InvalidArgumentError, NetworkError } from 'colony-edge'
import { startBorder, startCore } from 'colony-edge/server'
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { limits } from '../../src/base/limits.ts'
import { MdnsDiscovery } from '../../src/platform/node-discovery.ts'
import { encodeAnswer, encodeQuestion, parsePacket } from '../../src/platform/node-mdns-records.ts'
import { systemClock } from '../../src/platform/system-clock.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { anyPort, temporaryFolder } from './fixtures.ts'
import { at, notice, otherPeer, sighting } from './mdns-fixtures.ts'

// Real multicast is for test/lan, which has networks of its own.
vi.mock('node:dgram', () => ({ createSocket: vi.fn() }))
vi.mock('node:os', async (original) => ({ ...(await original()), networkInterfaces: vi.fn() }))

const sockets = new Set()
let faults

class FakeSocket extends EventEmitter {
  sent = []
  bind() {
    const isRefused = sockets.size > faults.maxSockets
    queueMicrotask(() => (isRefused ? this.emit('error', new Error('bind EADDRINUSE')) : this.emit('listening')))
  }
  addMembership(_, ip) {
    if (ip === faults.unicastOnly) throw new Error('addMembership ENODEV')
    this.ip = ip
  }
  setMulticastInterface() {}
  setMulticastTTL() {}
  setMulticastLoopback() {}
  send(packet) {
    this.sent.push(parsePacket(packet))
  }
  close(done) {
    sockets.delete(this)
    done()
  }
}

beforeEach(() => {
  faults = {}
  sockets.clear()
  createSocket.mockImplementation(() => [...sockets.add(new FakeSocket())].at(-1))
  plugIn({ wifi: ['192.0.2.1/24'] })
})

function plugIn(interfaces) {
  const infoOf = (cidr) => ({
    cidr,
    address: cidr.split('/')[0],
    family: cidr.includes(':') ? 'IPv6' : 'IPv4',
    internal: cidr.startsWith('127.'),
  })
  const all = Object.entries({ lo: ['127.0.0.1/8'], ...interfaces })
  networkInterfaces.mockReturnValue(Object.fromEntries(all.map(([name, cidrs]) => [name, cidrs.map(infoOf)])))
}

const own = (...ips) => ips.map((ip) => at(ip, otherPeer))
const pass = (ms) => vi.advanceTimersByTimeAsync(ms)
const joinedIps = () => [...sockets].map(({ ip }) => ip)
const advertised = () => [...sockets].map(({ sent }) => sent.flatMap(({ sightings }) => sightings[0]?.addresses ?? []))

function arrive(packet, address = '192.0.2.7') {
  for (const socket of sockets) socket.emit('message', packet, { address })
}

async function start(addresses = own('127.0.0.1', '192.0.2.1')) {
  vi.useFakeTimers()
  const network = { peer: otherPeer, addresses }
  const discovery = await MdnsDiscovery.start({ clock: systemClock, random: systemRandom, network })
  const heard = []
  discovery.heard.on((one) => heard.push(one))
  onTestFinished(() => discovery.close().then(vi.useRealTimers))
  return { discovery, network, heard }
}

test.each(['true', 1, null, {}])('discover: %j is refused', async (discover) => {
  for (const open of [createNode, startBorder]) {
    await expect(open({ discover })).rejects.toThrow(InvalidArgumentError)
    await expect(open({ discover })).rejects.toThrow(/^discover is .* Give true or false/)
  }
})

test('a core cannot discover', async () => {
  await expect(startCore({ discover: true })).rejects.toThrow(InvalidArgumentError)
})

test.each([createNode, startBorder])('%o has a socket only with discover, and until it closes', async (open) => {
  for (const discover of [undefined, false, true]) {
    const host = await open({ discover })
    expect(sockets.size).toBe(discover ? 1 : 0)
    await host.close()
    expect(sockets.size).toBe(0)
  }
})

test('a start that cannot have the port says so, and frees its sockets, its TCP port and its folder', async () => {
  const options = { dir: await temporaryFolder(), listen: [anyPort] }
  const addressesOfOneRun = () => startBorder(options).then((border) => border.close().then(() => border.addresses))
  const before = await addressesOfOneRun()
  plugIn({ wifi: ['192.0.2.1/24'], cable: ['198.51.100.1/24'] })
  faults.maxSockets = 1
  const error = await startBorder({ ...options, discover: true }).catch((thrown) => thrown)
  expect(error).toBeInstanceOf(NetworkError)
  expect(error.message).toMatch(/UDP port 5353.*EADDRINUSE/)
  expect(sockets.size).toBe(0)
  expect(await addressesOfOneRun()).toEqual(before)
})

test('a start that fails after discovery began leaves no socket', async () => {
  await expect(createNode({ discover: true, connect: ['nowhere'] })).rejects.toThrow(InvalidArgumentError)
  expect(sockets.size).toBe(0)
})

test('a device in no group is silent, even if it left with an answer due', async () => {
  const { discovery } = await start()
  arrive(encodeQuestion())
  await pass(2000)
  discovery.announce(notice)
  arrive(encodeQuestion())
  discovery.announce(undefined)
  await pass(2000)
  expect([...sockets][0].sent).toEqual([])
})

test('each network is told its own addresses, and none is told loopback', async () => {
  plugIn({ wifi: ['192.0.2.1/24', '2001:db8::1/64', 'fe80::1/64'], vpn: ['198.51.100.1/0'], cable: ['203.0.113.1/24'] })
  faults.unicastOnly = '198.51.100.1'
  const { discovery } = await start(own('127.0.0.1', '::1', '192.0.2.1', '198.51.100.1', '2001:db8::1', 'fe80::1'))
  discovery.announce(notice)
  await pass(500)
  expect(joinedIps()).toEqual(['192.0.2.1', '203.0.113.1'])
  expect(advertised()).toEqual([own('192.0.2.1', '2001:db8::1'), []])
})

test('a flood of questions gets two answers a second, and the last question is still answered', async () => {
  const { discovery } = await start()
  discovery.announce(notice)
  for (let ms = 0; ms < 2000; ms++) {
    arrive(encodeQuestion())
    discovery.ask()
    await pass(1)
  }
  expect(advertised()[0]).toHaveLength(4)
  await pass(5000)
  expect(advertised()[0]).toHaveLength(5)
  expect([...sockets][0].sent.filter(({ isQuestion }) => isQuestion).length).toBeLessThanOrEqual(9)
})

test('a flood of answers is cut off, and hearing resumes after it', async () => {
  const { heard } = await start()
  for (let count = 0; count < 2 * limits.maxSightings; count++) arrive(encodeAnswer(sighting))
  expect(heard).toHaveLength(limits.maxSightings)
  await pass(500)
  arrive(encodeAnswer(sighting))
  expect(heard).toHaveLength(limits.maxSightings + 1)
})

test('only neighbours are heard, and only their addresses on that network', async () => {
  const { heard } = await start()
  const elsewhere = ['127.0.0.1', '::ffff:7f00:1', '0.0.0.0', '203.0.113.9'].map((ip) => at(ip))
  arrive(encodeAnswer(sighting), '203.0.113.9')
  arrive(encodeAnswer({ ...sighting, peer: otherPeer, addresses: own('192.0.2.1') }))
  arrive(encodeAnswer({ ...sighting, addresses: elsewhere }))
  arrive(encodeAnswer({ ...sighting, addresses: [...elsewhere, ...sighting.addresses] }))
  expect(heard).toEqual([sighting])
})

test('a device that starts with no network announces itself on each one that it comes to', async () => {
  networkInterfaces.mockImplementation(() => {
    throw new Error('uv_interface_addresses failed')
  })
  const { discovery, network } = await start([])
  discovery.announce(notice)
  discovery.ask()
  for (const ip of ['192.0.2.1', '198.51.100.1']) {
    plugIn({ wifi: [`${ip}/24`] })
    network.addresses = own(ip)
    await pass(1500)
    expect(advertised()).toEqual([own(ip)])
  }
})

test('a port that is taken when the network appears is tried until it is free', async () => {
  plugIn({})
  await start()
  faults.maxSockets = 0
  plugIn({ wifi: ['192.0.2.1/24'] })
  await pass(3000)
  expect(joinedIps()).toEqual([])
  faults = {}
  await pass(1000)
  expect(joinedIps()).toEqual(['192.0.2.1'])
})

test('closing leaves no socket and no timer, even while a socket is being opened', async () => {
  const { discovery } = await start()
  plugIn({ wifi: ['192.0.2.1/24'], cable: ['198.51.100.1/24'] })
  vi.advanceTimersByTime(1000)
  await Promise.resolve()
  expect(joinedIps()).toEqual(['192.0.2.1', undefined])
  discovery.announce(notice)
  await discovery.close()
  discovery.ask()
  expect([sockets.size, vi.getTimerCount()]).toEqual([0, 0])
})
