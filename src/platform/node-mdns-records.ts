import { peerIdFromString } from '@libp2p/peer-id'
import { multiaddr } from '@multiformats/multiaddr'
import dns, { type Answer, type DecodedPacket } from 'dns-packet'
import { limits } from '../base/limits.ts'
import type { Sighting } from '../net/discovery.ts'

/** A release that changes the records takes another name, so that neither misreads the other. */
const service = '_colony-v1._tcp.local'
/** Short, since nothing withdraws a record. Colony itself caches none. */
const ttlSeconds = 10
const headerBytes = 12
const minEntryBytes = 5
const groupId = /^[0-9a-f]{32}$/
const tcpAddress = /^\/ip[46]\/[^/]+\/tcp\/[1-9]\d*\/p2p\/(\w+)$/
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

interface Heard {
  /** Whether it asks for the members of groups. */
  readonly isQuestion: boolean
  readonly sightings: readonly Sighting[]
}

const nothing: Heard = { isQuestion: false, sightings: [] }

export function encodeQuestion(): Uint8Array {
  return dns.encode({ type: 'query', questions: [{ type: 'PTR', name: service }] })
}

/** Leaves out the last addresses if there are too many, or if they do not fit in a packet. */
export function encodeAnswer({ peer, group, name, addresses }: Sighting): Uint8Array {
  const instance = `${peer}.${service}`
  for (let count = Math.min(addresses.length, limits.maxAddresses); ; count--) {
    const data = [`group=${group}`, `name=${name}`, ...addresses.slice(0, count).map((address) => `addr=${address}`)]
    const packet = dns.encode({
      type: 'response',
      flags: dns.AUTHORITATIVE_ANSWER,
      answers: [{ type: 'PTR', name: service, ttl: ttlSeconds, data: instance }],
      additionals: [{ type: 'TXT', name: instance, ttl: ttlSeconds, flush: true, data }],
    })
    if (packet.length <= limits.maxSentPacketBytes || count === 0) return packet
  }
}

/** Never throws. What is malformed, or is about another service, is skipped. */
export function parsePacket(bytes: Uint8Array): Heard {
  const packet = decodePacket(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))
  if (packet === undefined) return nothing
  const { type, questions = [], answers = [], additionals = [] } = packet
  if (type === 'response') {
    return { isQuestion: false, sightings: [...answers, ...additionals].flatMap((record) => sightingIn(record) ?? []) }
  }
  const isQuestion = questions.some(({ name, type }) => name.toLowerCase() === service && ['PTR', 'ANY'].includes(type))
  return { isQuestion, sightings: [] }
}

function decodePacket(bytes: Buffer): DecodedPacket | undefined {
  if (bytes.length < headerBytes || bytes.length > limits.maxHeardPacketBytes) return undefined
  // The decoder allocates for the header's four counts before it reads an entry.
  const entries = [4, 6, 8, 10].reduce((sum, offset) => sum + bytes.readUInt16BE(offset), 0)
  if (entries * minEntryBytes > bytes.length) return undefined
  try {
    return dns.decode(bytes)
  } catch {
    return undefined
  }
}

function sightingIn(record: Answer): Sighting | undefined {
  // A record with no time to live is a withdrawal.
  if (record.type !== 'TXT' || !record.ttl || !record.name.toLowerCase().endsWith(`.${service}`)) return undefined
  const peer = record.name.slice(0, -service.length - 1)
  try {
    const strings = (record.data as Buffer[]).map((bytes) => utf8.decode(bytes))
    const valuesOf = (key: string): string[] =>
      strings.filter((text) => text.startsWith(`${key}=`)).map((text) => text.slice(key.length + 1))
    const [group = ''] = valuesOf('group')
    const [name] = valuesOf('name')
    const addresses = valuesOf('addr')
    if (!groupId.test(group) || name === undefined || name.length > limits.maxGroupNameChars) return undefined
    if (addresses.length === 0 || addresses.length > limits.maxAddresses) return undefined
    if (peerIdFromString(peer).toString() !== peer) return undefined
    return addresses.every((address) => isAddressOf(peer, address)) ? { peer, group, name, addresses } : undefined
  } catch {
    return undefined
  }
}

/** A host name is refused, since a stranger could then make this device look it up. */
function isAddressOf(peer: string, address: string): boolean {
  return tcpAddress.exec(address)?.[1] === peer && multiaddr(address).toString() === address
}
