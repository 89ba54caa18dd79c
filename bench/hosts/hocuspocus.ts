import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { Hocuspocus } from '@hocuspocus/server'
import { WebSocketServer } from 'ws'
import { serve } from '../harness/process.ts'

const commands = {
  /** Hocuspocus's own listener takes every interface, so it is handed sockets, as behind a web framework. */
  async start(): Promise<number> {
    const hocuspocus = new Hocuspocus({ quiet: true })
    const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0 })
    sockets.on('connection', (socket, request) => hocuspocus.handleConnection(socket, request))
    await once(sockets, 'listening')
    return (sockets.address() as AddressInfo).port
  },
}

export type Commands = typeof commands
serve(commands)
