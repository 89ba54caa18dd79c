import type { IncomingMessage } from 'node:http'
import { connect } from 'node:net'
import type { Duplex } from 'node:stream'
import { splice } from '../host/splice.ts'

/** Joins a visitor's WebSocket to the server on this loopback port, which answers the upgrade itself. */
export function passThrough({ headers }: IncomingMessage, visitor: Duplex, head: Buffer, port: number): void {
  const server = connect({ host: '127.0.0.1', port, noDelay: true })
  const lines = [
    'GET / HTTP/1.1',
    `host: 127.0.0.1:${port}`,
    'connection: upgrade',
    'upgrade: websocket',
    ...Object.entries(headers).flatMap(([name, value]) =>
      name.startsWith('sec-websocket-') ? `${name}: ${value}` : [],
    ),
  ]
  server.write(`${lines.join('\r\n')}\r\n\r\n`)
  server.write(head)
  splice(visitor, server)
}
