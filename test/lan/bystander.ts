// Another program on the mDNS port, which records what it hears and sends what it is told to.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { promisify } from 'node:util'
import { serve } from './remote.ts'

const [port, group] = [5353, '224.0.0.251']
const packets = []
let socket

serve({
  async listen({ isSharing }) {
    socket = createSocket({ type: 'udp4', reuseAddr: isSharing })
    socket.on('message', (packet) => packets.push(packet.toString('hex')))
    await once(socket.bind(port), 'listening')
    socket.addMembership(group)
    socket.setMulticastLoopback(false)
  },
  send: (hex) => promisify(socket.send.bind(socket))(Buffer.from(hex, 'hex'), port, group),
  heard: () => packets,
})
