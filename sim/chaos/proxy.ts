import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'

/** One direction of a proxy. While it is held, bytes wait in the sockets. */
class Direction {
  bytes = 0
  #isHeld = false
  readonly #sources = new Set<Socket>()

  carry(from: Socket, to: Socket): void {
    this.#sources.add(from)
    from.on('data', (chunk: Buffer) => {
      this.bytes += chunk.length
      to.write(chunk)
    })
    from.on('error', () => to.destroy())
    from.on('close', () => {
      this.#sources.delete(from)
      to.end()
    })
    if (this.#isHeld) from.pause()
  }

  hold(): void {
    this.#isHeld = true
    for (const source of this.#sources) source.pause()
  }

  release(): void {
    this.#isHeld = false
    for (const source of this.#sources) source.resume()
  }

  cut(): void {
    for (const source of this.#sources) source.destroy()
  }
}

export interface TcpProxy {
  /** The listener's address, by way of the proxy. */
  readonly addresses: readonly [string]
  /** Towards the listener. */
  readonly up: Direction
  readonly down: Direction
  /** Breaks every link, losing what is held, and refuses new ones until `heal`. */
  cut(): void
  heal(): void
  close(): void
}

/** A TCP proxy in front of a listener on loopback, such as `/ip4/127.0.0.1/tcp/4001/p2p/…`. */
export async function openProxy(address: string): Promise<TcpProxy> {
  const [, , host, , port, , peer] = address.split('/')
  const [up, down] = [new Direction(), new Direction()]
  let isOpen = true
  const listener = createServer({ noDelay: true }, (client) => {
    if (!isOpen) return void client.destroy()
    const target = connect({ host, port: Number(port), noDelay: true })
    up.carry(client, target)
    down.carry(target, client)
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  const cut = (): void => {
    isOpen = false
    up.cut()
    down.cut()
  }
  return {
    addresses: [`/ip4/127.0.0.1/tcp/${(listener.address() as AddressInfo).port}/p2p/${peer}`],
    up,
    down,
    cut,
    heal() {
      isOpen = true
      up.release()
      down.release()
    },
    close() {
      cut()
      listener.close()
    },
  }
}
