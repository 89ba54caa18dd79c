import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import { createServer as createSecureServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import type { Duplex } from 'node:stream'
import type { ComponentLogger, Listener, ListenerEvents, Upgrader } from '@libp2p/interface'
import { TypedEventEmitter } from '@libp2p/interface'
import { getNetConfig, getThinWaistAddresses, ipPortToMultiaddr } from '@libp2p/utils'
import { CODE_P2P, type Multiaddr } from '@multiformats/multiaddr'
import { WebSocket, WebSocketServer } from 'ws'
import { asError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { type Socket, SocketConnection, webSockets } from '../net/websockets.ts'
import type { HostOptions, TlsOptions } from './environment.ts'
import { systemClock } from './system-clock.ts'

export type ListenerOptions = Pick<HostOptions, 'origins'> & TlsOptions

const loopback = /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|::1|\[::1\])$/

/** Ciphertext does not compress, and a side that is gone never answers a closing handshake. */
const common = { maxPayload: limits.maxChunkBytes, perMessageDeflate: false, closeTimeout: timing.socketCloseMs }

/** Node gives each address of a name but the last 250 ms, which is less than a round trip across the world. */
export const dialOpts: object = { autoSelectFamilyAttemptTimeout: 1500 }

export const nodeWebSockets = (options: ListenerOptions = {}): ReturnType<typeof webSockets> =>
  webSockets({
    clock: systemClock,
    open(url, address) {
      // Noise proves a peer that the address names, and seals the link. TLS is then only for browsers' sake.
      const isNamed = address.getComponents().some(({ code }) => code === CODE_P2P)
      return new WebSocket(url, { ...common, ...dialOpts, rejectUnauthorized: !isNamed }) as unknown as Socket
    },
    listen: ({ upgrader }, logger) => new SocketListener(upgrader, logger, options),
  })

function isSecure(address: Multiaddr | undefined): boolean {
  return String(address).endsWith('/tls/ws')
}

class SocketListener extends TypedEventEmitter<ListenerEvents> implements Listener {
  #server = createServer()
  /** With those that have not finished a TLS handshake, which the server itself would wait for. */
  readonly #connections = new Set<Duplex>()
  readonly #sockets = new WebSocketServer({
    ...common,
    noServer: true,
    verifyClient: ({ origin }, done) =>
      done(this.#admits(origin), 403, 'This server does not have that site in its origins.'),
  })
  readonly #upgrader: Upgrader
  readonly #logger: ComponentLogger
  readonly #options: ListenerOptions
  #address: Multiaddr | undefined

  constructor(upgrader: Upgrader, logger: ComponentLogger, options: ListenerOptions) {
    super()
    this.#options = options
    this.#upgrader = upgrader
    this.#logger = logger
  }

  async listen(address: Multiaddr): Promise<void> {
    const { host, port, type } = getNetConfig(address)
    const { cert, key } = this.#options.tls ?? {}
    if (isSecure(address)) this.#server = createSecureServer({ cert, key, handshakeTimeout: timing.waitMs })
    this.#server.on('request', (_, response) => response.writeHead(426).end('This address takes WebSockets.\n'))
    this.#server.on('connection', (connection) => {
      this.#connections.add(connection.on('close', () => this.#connections.delete(connection)))
    })
    // `ws` lifts this once the upgrade is done, and silence is then judged above the link.
    this.#server.timeout = timing.waitMs
    this.#server.on('upgrade', (request, socket, head) =>
      this.#sockets.handleUpgrade(request, socket, head, (accepted) => void this.#accept(accepted, request)),
    )
    await once(this.#server.listen({ host, port, ipv6Only: type === 'ip6' }), 'listening')
    this.#address = address
  }

  getAddrs(): Multiaddr[] {
    const bound = this.#server.address() as AddressInfo | null
    const kind = isSecure(this.#address) ? '/tls/ws' : '/ws'
    return bound ? getThinWaistAddresses(this.#address, bound.port).map((address) => address.encapsulate(kind)) : []
  }

  updateAnnounceAddrs(): void {}

  async close(): Promise<void> {
    const closed = once(this.#server.close(), 'close')
    for (const connection of this.#connections) connection.destroy()
    for (const socket of this.#sockets.clients) socket.terminate()
    await closed
  }

  /** A browser lets any site open a WebSocket to the machine that it runs on, and says which site that is. */
  #admits(origin: string | undefined): boolean {
    if (origin === undefined) return true
    if (this.#options.origins) return this.#options.origins.includes(origin)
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
