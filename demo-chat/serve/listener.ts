import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { Failure } from '../host/failure.ts'
import { messageOf } from '../host/terminal.ts'

export type Entrance = (socket: Socket) => void

const maxConnections = 1024

/** A TCP port that can be held before there is anything to serve on it, and that closes without waiting for visitors. */
export class Listener {
  readonly #server = createServer({ noDelay: true }, (socket) => this.#accept(socket))
  readonly #sockets = new Set<Socket>()
  #entrance: Entrance = (socket) => socket.destroy()

  static async open(address: string, port: number): Promise<Listener> {
    const listener = new Listener()
    listener.#server.maxConnections = maxConnections
    try {
      await once(listener.#server.listen(port, address), 'listening')
    } catch (error) {
      const isBusy = (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
      const cause = isBusy ? 'is in use. Stop what has it, or' : `cannot be opened (${messageOf(error)}). You can`
      throw new Failure(`Port ${port} of ${address} ${cause} choose another with --port.`)
    }
    return listener
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port
  }

  handTo(entrance: Entrance): void {
    this.#entrance = entrance
  }

  async close(): Promise<void> {
    const closed = once(this.#server.close(), 'close')
    for (const socket of this.#sockets) socket.destroy()
    await closed
  }

  #accept(socket: Socket): void {
    this.#sockets.add(socket)
    socket.on('error', () => socket.destroy()).on('close', () => this.#sockets.delete(socket))
    this.#entrance(socket)
  }
}
