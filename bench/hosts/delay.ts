import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { serve } from '../harness/process.ts'

function carry(from: Socket, to: Socket, delayMs: number): void {
  from.on('data', (chunk) => setTimeout(() => to.write(chunk), delayMs))
  from.on('error', () => {}).on('close', () => setTimeout(() => to.end(), delayMs))
}

const commands = {
  /** Resolves to a loopback port that leads to this one, with half of the round trip added each way. */
  async open(port: number, roundTripMs: number): Promise<number> {
    const listener = createServer({ noDelay: true }, (client) => {
      const server = connect({ host: '127.0.0.1', port, noDelay: true })
      carry(client, server, roundTripMs / 2)
      carry(server, client, roundTripMs / 2)
    })
    await once(listener.listen(0, '127.0.0.1'), 'listening')
    return (listener.address() as AddressInfo).port
  },
}

export type Commands = typeof commands
serve(commands)
