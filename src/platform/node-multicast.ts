import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { ignore } from '../base/async.ts'
import { messageOf, NetworkError, quote } from '../base/errors.ts'
import type { Lan } from './node-lan.ts'

const mdnsIp = '224.0.0.251'
const mdnsPort = 5353
/** RFC 6762, section 11. Routers do not forward the group whatever this is. */
const hops = 255

export interface Multicast {
  /** Never throws: a packet that cannot be sent is lost like any other. */
  send(packet: Uint8Array): void
  close(): Promise<void>
}

/**
 * Joins the mDNS group on one network, or resolves to nothing if its interface has gone or cannot multicast.
 * The socket names its interface, so it needs no multicast route and does not follow the default one into a VPN.
 */
export async function openMulticast(lan: Lan, receive: (packet: Uint8Array) => void): Promise<Multicast | undefined> {
  // The system's own responder, and every other node on this device, has the same port.
  const socket = createSocket({ type: 'udp4', reuseAddr: true }).on('error', ignore)
  const close = (): Promise<void> => new Promise((resolve) => socket.close(resolve))
  try {
    const listening = once(socket, 'listening')
    socket.bind({ port: mdnsPort, exclusive: true })
    await listening
  } catch (cause) {
    await close()
    throw new NetworkError(
      `Discovery could not use UDP port ${mdnsPort}: ${quote(messageOf(cause))}. Stop the program that keeps the port to itself, or leave out discover.`,
      { cause },
    )
  }
  try {
    socket.addMembership(mdnsIp, lan.ownIp)
    socket.setMulticastInterface(lan.ownIp)
    socket.setMulticastTTL(hops)
    socket.setMulticastLoopback(true)
  } catch {
    await close()
    return undefined
  }
  // The port also gets what arrives on other interfaces, and what anyone far away sends straight to it.
  socket.on('message', (packet, { address }) => lan.holds(address) && receive(packet))
  return { send: (packet) => socket.send(packet, mdnsPort, mdnsIp, ignore), close }
}
