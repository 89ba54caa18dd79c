import { createServer } from 'node:http'
import { networkInterfaces } from 'node:os'
import { Failure } from '../host/failure.ts'
import { parseHost } from './guards.ts'
import type { Entrance } from './listener.ts'

const tlsHandshake = 0x16
const silenceMs = 10_000
const virtualInterface = /^(docker|br-|veth|virbr|vmnet|vboxnet|bridge|utun|tun|tap|vEthernet)/

/** This machine's IPv4 addresses, with those that a phone on the same network is least likely to reach last. */
export function lanAddresses(interfaces = networkInterfaces()): string[] {
  const addresses = Object.entries(interfaces)
    .toSorted(([a], [b]) => Number(virtualInterface.test(a)) - Number(virtualInterface.test(b)))
    .flatMap(([, entries = []]) => entries)
    .filter(({ family, internal }) => family === 'IPv4' && !internal)
    .map(({ address }) => address)
  if (addresses.length > 0) return [...new Set(addresses)]
  throw new Failure('This machine has no IPv4 address on a network. Connect it to one, or leave out --lan.')
}

/** Tells TLS from plain HTTP by the first byte, so that a visitor who types http:// is sent to https:// on the same port. */
export function lanEntrance(secure: Entrance): Entrance {
  const redirector = createServer(({ headers, url = '' }, response) => {
    const host = parseHost(headers.host, 'http:')
    const location = host && `https://${host.name}:${host.port}${url.startsWith('/') ? url : '/'}`
    response.writeHead(location ? 307 : 400, { connection: 'close', ...(location && { location }) }).end()
  }).setTimeout(silenceMs)
  return (socket) => {
    const drop = (): void => void socket.destroy()
    socket.setTimeout(silenceMs, drop)
    socket.once('data', (first: Buffer) => {
      socket.setTimeout(0, drop).pause().unshift(first)
      if (first[0] === tlsHandshake) return secure(socket)
      redirector.emit('connection', socket)
      socket.resume()
    })
  }
}
