import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { Repo } from '@automerge/automerge-repo'
import { WebSocketServerAdapter } from '@automerge/automerge-repo-network-websocket'
import { WebSocketServer } from 'ws'
import { serve } from '../harness/process.ts'

/** The clients share one thread, and may be too busy for the default of 5 s. */
const keepAliveMs = 600_000

const commands = {
  async start(): Promise<number> {
    const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0 })
    const adapter = new WebSocketServerAdapter(sockets as never, keepAliveMs)
    new Repo({ network: [adapter], sharePolicy: async () => false })
    await once(sockets, 'listening')
    return (sockets.address() as AddressInfo).port
  },
}

export type Commands = typeof commands
serve(commands)
