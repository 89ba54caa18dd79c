import dns from 'dns-packet'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { limits } from '../../src/base/limits.ts'
import { encodeAnswer, encodeQuestion, parsePacket } from '../../src/platform/node-mdns-records.ts'
import { check } from '../support/fuzz.ts'
import { at, notice, otherPeer, peer, response, service, sighting } from './mdns-fixtures.ts'

const nothing = { isQuestion: false, sightings: [] }
const [group, name, addr] = [`group=${notice.group}`, 'name=Tiles', `addr=${at('192.0.2.7')}`]
const text = (data, rest = {}) => ({ type: 'TXT', name: `${peer}.${service}`, ttl: 10, data, ...rest })
const query = (type, name) => dns.encode({ type: 'query', questions: [{ type, name }] })

const sightings = fc.record({
  peer: fc.constant(peer),
  group: fc.stringMatching(/^[0-9a-f]{32}$/),
  name: fc.string({ unit: 'binary', maxLength: limits.maxGroupNameChars / 2 }),
  addresses: fc.array(
    fc.ipV4().map((ip) => at(ip)),
    { minLength: 1, maxLength: 8 },
  ),
})

test('an answer is a pointer to the peer and a text record, and holds nothing else', () => {
  expect(dns.decode(encodeAnswer(sighting))).toMatchObject({
    type: 'response',
    flag_aa: true,
    questions: [],
    answers: [{ type: 'PTR', name: service, ttl: 10, flush: false, data: `${peer}.${service}` }],
    additionals: [text([group, name, addr].map((string) => Buffer.from(string)))],
  })
})

test('a sighting survives a round trip', () => {
  check(fc.property(sightings, (one) => void expect(parsePacket(encodeAnswer(one)).sightings).toEqual([one])))
})

test.each([
  ['IPv4', (n) => `192.0.2.${n}`],
  ['IPv6', (n) => `2001:db8:1111:2222:3333:4444:5555:${1000 + n}`],
])('with the longest name and too many %s addresses, an answer keeps the first and fits in a frame', (_, ip) => {
  const addresses = Array.from({ length: 40 }, (_, n) => at(ip(n)))
  const name = '語'.repeat(limits.maxGroupNameChars)
  const packet = encodeAnswer({ ...sighting, name, addresses })
  const [heard] = parsePacket(packet).sightings
  expect(packet.length).toBeLessThanOrEqual(1400)
  expect(heard.addresses.length).toBeGreaterThanOrEqual(8)
  expect(heard).toEqual({ ...sighting, name, addresses: addresses.slice(0, heard.addresses.length) })
})

test('only a question about this version of the service asks for an answer', () => {
  for (const packet of [encodeQuestion(), query('ANY', service), query('PTR', service.toUpperCase())])
    expect(parsePacket(packet)).toEqual({ isQuestion: true, sightings: [] })
  for (const packet of [query('A', service), query('PTR', '_colony-v2._tcp.local'), query('PTR', `x${service}`)])
    expect(parsePacket(packet)).toEqual(nothing)
})

test('what an asker says that it already knows is no sighting', () => {
  expect(parsePacket(dns.encode({ type: 'query', answers: [text([group, name, addr])] }))).toEqual(nothing)
})

test.each([
  ['no group', text([name, addr])],
  ['a group that is no ID', text(['group=tiles', name, addr])],
  ['no name', text([group, addr])],
  ['too long a name', text([group, `name=${'x'.repeat(limits.maxGroupNameChars + 1)}`, addr])],
  ['a name that is not UTF-8', text([group, Buffer.from('name=\xff', 'latin1'), addr])],
  ['no address', text([group, name])],
  ['too many addresses', text([group, name, ...Array(limits.maxAddresses + 1).fill(addr)])],
  ['an address that does not parse', text([group, name, addr, `addr=${at('192.0.2.777')}`])],
  ['a port that does not exist', text([group, name, addr.replace('4001', '70000')])],
  ['an address with no peer', text([group, name, 'addr=/ip4/192.0.2.7/tcp/4001'])],
  ["another peer's address", text([group, name, addr, `addr=${at('192.0.2.7', otherPeer)}`])],
  ['a host name', text([group, name, `addr=/dns4/example.test/tcp/4001/p2p/${peer}`])],
  ['a local socket', text([group, name, `addr=/unix/socket/p2p/${peer}`])],
  ['a peer that is no ID', text([group, name, `addr=${at('192.0.2.7', 'eve')}`], { name: `eve.${service}` })],
  ['another version', text([group, name, addr], { name: `${peer}._colony-v2._tcp.local` })],
  ['no time to live', text([group, name, addr], { ttl: 0 })],
])('a record with %s is dropped, and the one beside it is kept', (_, record) => {
  expect(parsePacket(response(record, text([group, name, addr, 'later=1']))).sightings).toEqual([sighting])
})

test('a packet that is oversized, overstates its counts or has a name that loops is dropped', () => {
  const oversized = Buffer.concat([encodeAnswer(sighting), Buffer.alloc(9000)])
  const overstated = Buffer.from('00008400ffffffffffffffff', 'hex')
  const looping = Buffer.from('000000000001000000000000c00c000c0001', 'hex')
  for (const packet of [oversized, overstated, looping]) expect(parsePacket(packet)).toEqual(nothing)
})

test('a truncated answer is dropped', () => {
  const packet = encodeAnswer(sighting)
  for (let length = 0; length < packet.length; length++)
    expect(parsePacket(packet.subarray(0, length))).toEqual(nothing)
})

test('junk never throws, and whatever is heard in it survives a round trip', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })), { minLength: 1, maxLength: 3 })
  const damaged = fc.tuple(sightings, edits).map(([one, edits]) => {
    const bytes = [...encodeAnswer(one)]
    for (const [position, drop, put] of edits) bytes.splice(position % bytes.length, drop, ...put)
    return Uint8Array.from(bytes)
  })
  // Each type of record has a decoder of its own, which random bytes would seldom reach.
  const anyRecord = fc
    .tuple(fc.nat(60), fc.uint8Array({ minLength: 2, maxLength: 64 }))
    .map(([type, data]) => Uint8Array.of(0, 0, 132, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, type, 0, 1, 0, 0, 0, 9, ...data))
  check(
    fc.property(fc.oneof(damaged, anyRecord, fc.uint8Array({ maxLength: 64 })), (bytes) => {
      for (const one of parsePacket(bytes).sightings) expect(parsePacket(encodeAnswer(one)).sightings).toEqual([one])
    }),
    5000,
  )
})
