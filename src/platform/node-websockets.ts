import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { ComponentLogger, Listener, ListenerEvents, Upgrader } from '@libp2p/interface'
import { TypedEventEmitter } from '@libp2p/interface'
import { getNetConfig, getThinWaistAddresses, ipPortToMultiaddr } from '@libp2p/utils'
import { CODE_P2P, type Multiaddr } from '@multiformats/multiaddr'
import { WebSocket, WebSocketServer } from 'ws'
import { asError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { type Socket, SocketConnection, webSockets } from '../net/websockets.ts'
import { systemClock } from './system-clock.ts'

type Origins = readonly string[] | undefined

const loopback = /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|::1|\[::1\])$/

/** Ciphertext does not compress, and a side that is gone never answers a closing handshake. */
const common = { maxPayload: limits.maxChunkBytes, perMessageDeflate: false, closeTimeout: timing.socketCloseMs }

export const nodeWebSockets = (origins: Origins): ReturnType<typeof webSockets> =>
  webSockets({
    clock: systemClock,
    open(url, address) {
      // Noise proves a peer that the address names, and seals the link. TLS is then only for browsers' sake.
      const isNamed = address.getComponents().some(({ code }) => code === CODE_P2P)
      return new WebSocket(url, { ...common, rejectUnauthorized: !isNamed }) as unknown as Socket
    },
    listen: ({ upgrader }, logger) => new SocketListener(upgrader, logger, origins),
  })

class SocketListener extends TypedEventEmitter<ListenerEvents> implements Listener {
  readonly #server = createServer((_, response) => response.writeHead(426).end('This address takes WebSockets.\n'))
  readonly #sockets = new WebSocketServer({
    ...common,
    noServer: true,
    verifyClient: ({ origin }, done) =>
      done(this.#admits(origin), 403, 'This server does not have that site in its origins.'),
  })
  readonly #upgrader: Upgrader
  readonly #logger: ComponentLogger
  readonly #origins: Origins
  #address: Multiaddr | undefined

  constructor(upgrader: Upgrader, logger: ComponentLogger, origins: Origins) {
    super()
    this.#origins = origins
    this.#upgrader = upgrader
    this.#logger = logger
    // `ws` lifts this once the upgrade is done, and silence is then judged above the link.
    this.#server.timeout = timing.waitMs
    this.#server.on('upgrade', (request, socket, head) =>
      this.#sockets.handleUpgrade(request, socket, head, (accepted) => void this.#accept(accepted, request)),
    )
  }

  async listen(address: Multiaddr): Promise<void> {
    const { host, port, type } = getNetConfig(address)
    await once(this.#server.listen({ host, port, ipv6Only: type === 'ip6' }), 'listening')
    this.#address = address
  }

  getAddrs(): Multiaddr[] {
    const bound = this.#server.address() as AddressInfo | null
    return bound ? getThinWaistAddresses(this.#address, bound.port).map((address) => address.encapsulate('/ws')) : []
  }

  updateAnnounceAddrs(): void {}

  async close(): Promise<void> {
    const closed = once(this.#server.close(), 'close')
    this.#server.closeAllConnections()
    for (const socket of this.#sockets.clients) socket.terminate()
    await closed
  }

  /** A browser lets any site open a WebSocket to the machine that it runs on, and says which site that is. */
  #admits(origin: string | undefined): boolean {
    if (origin === undefined) return true
    if (this.#origins) return this.#origins.includes(origin)
    if (!loopback.test((this.#server.address() as AddressInfo | null)?.address ?? 'localhost')) return true
    return URL.canParse(origin) && loopback.test(new URL(origin).hostname)
  }

  async #accept(socket: WebSocket, { socket: { remoteAddress, remotePort } }: IncomingMessage): Promise<void> {
    const connection = new SocketConnection(socket as unknown as Socket, systemClock, {
      remoteAddr: ipPortToMultiaddr(remoteAddress?.replace(/%.*/, '') ?? '0.0.0.0', remotePort ?? 0).encapsulate('/ws'),
      direction: 'inbound',
      log: this.#logger.forComponent('colony:websockets'),
    })
    await this.#upgrader
      .upgradeInbound(connection, { signal: AbortSignal.timeout(timing.waitMs) })
      .catch((error: unknown) => connection.abort(asError(error)))
  }
}
