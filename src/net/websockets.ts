import {
  type ComponentLogger,
  type CreateListenerOptions,
  type Listener,
  type Transport,
  transportSymbol,
} from '@libp2p/interface'
import { AbstractMultiaddrConnection, type AbstractMultiaddrConnectionInit, type SendResult } from '@libp2p/utils'
import type { Multiaddr } from '@multiformats/multiaddr'
import type { Uint8ArrayList } from 'uint8arraylist'
import { abortable } from '../base/async.ts'
import type { Clock } from '../base/clock.ts'
import { limits, timing } from '../base/limits.ts'
import { urlOf } from './addresses.ts'

/** What is used of a browser's WebSocket, which that of `ws` has too. */
export type Socket = Pick<WebSocket, 'binaryType' | 'bufferedAmount' | 'send' | 'close' | 'addEventListener'>

interface WebSocketOptions {
  readonly clock: Clock
  open(url: string, address: Multiaddr): Socket
  listen?(options: CreateListenerOptions, logger: ComponentLogger): Listener
}

/**
 * A transport that speaks as `@libp2p/websockets` does. That one leaves the socket of an aborted connection open, since
 * it closes with a reserved code, and dials no path, which a server behind a proxy needs.
 */
export function webSockets({
  clock,
  open,
  listen,
}: WebSocketOptions): (parts: { logger: ComponentLogger }) => Transport {
  return ({ logger }) => ({
    [transportSymbol]: true,
    [Symbol.toStringTag]: 'colony/websockets',
    dialFilter: (addresses) => addresses.filter((address) => urlOf(address.toString()) !== undefined),
    listenFilter: (addresses) =>
      addresses.filter((address) => listen && /\/tcp\/\d+(?:\/tls)?\/ws$/.test(address.toString())),
    createListener: (options) => (listen as NonNullable<typeof listen>)(options, logger),

    async dial(remoteAddr, { upgrader, signal }) {
      signal.throwIfAborted()
      const socket = open(urlOf(remoteAddr.toString()) as string, remoteAddr)
      const log = logger.forComponent('colony:websockets')
      const connection = new SocketConnection(socket, clock, { remoteAddr, direction: 'outbound', log })
      try {
        await abortable(opening(socket), signal)
        return await upgrader.upgradeOutbound(connection, { signal })
      } catch (error) {
        socket.close()
        throw error
      }
    },
  })
}

function opening(socket: Socket): Promise<unknown> {
  return new Promise((resolve, reject) => {
    socket.addEventListener('open', resolve)
    // A browser does not say why.
    socket.addEventListener('error', (event) =>
      reject(new Error((event as ErrorEvent).message || 'the WebSocket could not be opened')),
    )
  })
}

export class SocketConnection extends AbstractMultiaddrConnection {
  readonly #socket: Socket
  readonly #clock: Clock

  constructor(socket: Socket, clock: Clock, init: AbstractMultiaddrConnectionInit) {
    super({ ...init, maxMessageSize: limits.batchBytes })
    this.#socket = socket
    this.#clock = clock
    socket.binaryType = 'arraybuffer'
    socket.addEventListener('message', ({ data }) => {
      if (data instanceof ArrayBuffer) this.onData(new Uint8Array(data))
      else this.abort(new Error('the other side sent text'))
    })
    socket.addEventListener('error', () => this.onRemoteReset())
    socket.addEventListener('close', () => this.onTransportClosed())
  }

  sendData(data: Uint8ArrayList): SendResult {
    this.#socket.send(data.subarray() as Uint8Array<ArrayBuffer>)
    const canSendMore = this.#hasRoom()
    if (!canSendMore) this.#awaitRoom()
    return { sentBytes: data.byteLength, canSendMore }
  }

  sendReset(): void {
    this.#socket.close()
  }

  async sendClose(): Promise<void> {
    this.#socket.close()
  }

  /** The muxer's windows hold the other side back. */
  sendPause(): void {}

  sendResume(): void {}

  #hasRoom(): boolean {
    return this.#socket.bufferedAmount < limits.batchBytes
  }

  /** A WebSocket has no event for it. */
  #awaitRoom(): void {
    this.#clock.after(timing.socketPollMs, () => {
      if (this.#hasRoom()) this.safeDispatchEvent('drain')
      else if (this.status === 'open' || this.status === 'closing') this.#awaitRoom()
    })
  }
}
