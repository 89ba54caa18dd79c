import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/** One direction of a proxy. While it is held, bytes wait in the sockets. */
class Direction {
  bytes = 0
  #isHeld = false
  #sources = new Set()

  carry(from, to) {
    this.#sources.add(from)
    from.on('data', (chunk) => {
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

  hold() {
    this.#isHeld = true
    for (const source of this.#sources) source.pause()
  }

  release() {
    this.#isHeld = false
    for (const source of this.#sources) source.resume()
  }

  cut() {
    for (const source of this.#sources) source.destroy()
  }
}

/** A loopback TCP proxy in front of a server. `up` is towards the server, and `down` is back. */
export async function proxy(server) {
  const [, , host, , port, , peer] = server.addresses[0].split('/')
  const up = new Direction()
  const down = new Direction()
  let isOpen = true
  const listener = createServer({ noDelay: true }, (client) => {
    if (!isOpen) return client.destroy()
    const target = connect({ host, port: Number(port), noDelay: true })
    up.carry(client, target)
    down.carry(target, client)
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  /** Breaks every link, losing what is held, and refuses new ones until `heal`. */
  const cut = () => {
    isOpen = false
    up.cut()
    down.cut()
  }
  const heal = () => {
    isOpen = true
    up.release()
    down.release()
  }
  onTestFinished(() => {
    cut()
    listener.close()
  })
  return { addresses: [`/ip4/127.0.0.1/tcp/${listener.address().port}/p2p/${peer}`], up, down, cut, heal }
}

/**
 * Cores that name each other through proxies. `wire(from, to)` holds, releases or cuts the bytes that go one way.
 */
export async function wired(cores) {
  const dials = new Map()
  for (const [from, dialler] of cores.entries()) {
    for (const [to, dialled] of cores.entries()) {
      if (from === to) continue
      const between = await proxy(dialled)
      dials.set(`${from}${to}`, between)
      await dialler.addPeer(between.addresses)
    }
  }
  return (from, to) => {
    const [forth, back] = [dials.get(`${from}${to}`), dials.get(`${to}${from}`)]
    const each = (action) => () => {
      forth.up[action]()
      back.down[action]()
    }
    const both = (action) => () => {
      forth[action]()
      back[action]()
    }
    return { hold: each('hold'), release: each('release'), cut: both('cut'), heal: both('heal') }
  }
}
