import type { Connection, Stream } from '@libp2p/interface'
import { type Deferred, deferred, ignore } from '../base/async.ts'
import type { Cancel, Clock } from '../base/clock.ts'
import { asError, NetworkError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { ByteQueue } from './byte-queue.ts'
import { FrameReader, prefixOf } from './framing.ts'
import type { Link, Path } from './network.ts'

/** How much is taken in ahead of `read`, so that a reader that keeps up does not pause the stream at every frame. */
const readAheadBytes = 64 * 1024
/** Yamux makes one frame of a send, and hands over only whole ones. On a slow link a longer one would pass for silence. */
const maxSendBytes = 48 * 1024
/** How long a closing link waits for the other side to take what is queued. */
const lingerMs = 2000

/**
 * A link over the one stream of a libp2p connection, which ends with it.
 *
 * The side that closes sends its queue, ends the stream and waits. The other side drops the connection when it sees that
 * end, by which time it holds every frame. If the closing side dropped it, data still in flight could be lost.
 */
export class StreamLink implements Link {
  readonly peer: string
  readonly path: Path | undefined
  maxFrameBytes: number = limits.maxGreetingBytes
  receivedBytes = 0
  readonly #stream: Stream
  readonly #connection: Connection
  readonly #clock: Clock
  readonly #incoming = new FrameReader()
  readonly #outgoing = new ByteQueue()
  readonly #released = deferred()
  #state: 'open' | 'closing' | 'released' = 'open'
  /** Why the link is no longer open. */
  #cause: Error | undefined
  #reader: Deferred<Uint8Array> | undefined
  #drain: Deferred<void> | undefined
  #cancelFlush: Cancel | undefined
  #cancelLinger: Cancel = ignore
  #resuming = false

  constructor(stream: Stream, connection: Connection, clock: Clock, path?: Path) {
    this.path = path
    this.peer = connection.remotePeer.toString()
    this.#stream = stream
    this.#connection = connection
    this.#clock = clock
    stream.addEventListener('message', ({ data }) => this.#receive(data.subarray()))
    stream.addEventListener('drain', () => this.#flushSoon())
    stream.addEventListener('remoteCloseWrite', () => this.#onEnd())
    stream.addEventListener('close', ({ error }) => this.#onEnd(error))
    // The stream may have ended during negotiation. It hands over what it holds in a microtask, queued before this one.
    if (stream.remoteWriteStatus === 'closed') queueMicrotask(() => this.#onEnd())
  }

  /** Resolves once the connection is gone. */
  get released(): Promise<void> {
    return this.#released.promise
  }

  get queuedBytes(): number {
    return this.#state === 'released' ? 0 : this.#outgoing.length + this.#stream.writeBufferLength
  }

  send(frame: Uint8Array): void {
    if (this.#state !== 'open') return
    this.#outgoing.push(prefixOf(frame))
    this.#outgoing.push(frame)
    if (this.queuedBytes <= limits.maxUnreadBytes) this.#flushSoon()
    else this.abort(new NetworkError(`The other side left over ${limits.maxUnreadBytes} bytes unread. Connect again.`))
  }

  drained(): Promise<void> {
    if (this.#isDrained()) return Promise.resolve()
    this.#drain ??= deferred()
    return this.#drain.promise
  }

  read(): Promise<Uint8Array> {
    if (this.#reader) return Promise.reject(new Error('a link takes one read at a time'))
    const reader = deferred<Uint8Array>()
    this.#reader = reader
    this.#serveReader()
    this.#regulate()
    return reader.promise
  }

  close(): void {
    this.#cause ??= new NetworkError('The link was closed on this side. Connect again to use it.')
    this.#discardIncoming()
    if (this.#state !== 'open') return
    this.#state = 'closing'
    this.#cancelLinger = this.#clock.after(lingerMs, () => this.#release())
    this.#regulate()
    this.#flush()
  }

  abort(cause: Error): void {
    this.#cause ??= cause
    this.#discardIncoming()
    this.#release()
  }

  #receive(chunk: Uint8Array): void {
    if (this.#state !== 'open') return
    this.receivedBytes += chunk.length
    this.#incoming.push(chunk)
    this.#serveReader()
    this.#regulate()
  }

  #serveReader(): void {
    const reader = this.#reader
    if (reader === undefined) return
    try {
      const frame = this.#incoming.next(this.maxFrameBytes)
      if (frame) reader.resolve(frame)
      else if (this.#cause) reader.reject(this.#cause)
      else return
      this.#reader = undefined
    } catch (error) {
      this.abort(asError(error))
    }
  }

  #discardIncoming(): void {
    this.#incoming.clear()
    this.#serveReader()
  }

  /** Holds the other side back for as long as enough is waiting to be read. */
  #regulate(): void {
    // Yamux forgets a pause made from within `resume`, and goes on granting window until the read buffer overflows.
    if (this.#resuming) return
    if (this.#incoming.waitingBytes < readAheadBytes) this.#resume()
    if (this.#incoming.waitingBytes >= readAheadBytes && this.#stream.readStatus === 'readable') this.#stream.pause()
  }

  #resume(): void {
    if (this.#stream.readStatus !== 'paused') return
    this.#resuming = true
    try {
      this.#stream.resume()
    } catch {
      // It has handed over its buffer, and then failed to grant window on a connection whose end is reported anyway.
    } finally {
      this.#resuming = false
    }
  }

  #flushSoon(): void {
    if (this.#state !== 'released') this.#cancelFlush ??= this.#clock.after(0, () => this.#flush())
  }

  /** The stream's own buffer has no bound, so it gets a batch only when it has room. */
  #flush(): void {
    this.#cancelFlush?.()
    this.#cancelFlush = undefined
    try {
      while (this.#outgoing.length > 0 && !this.#stream.writableNeedsDrain) {
        const batch = new Uint8Array(Math.min(this.#outgoing.length, maxSendBytes))
        this.#outgoing.moveInto(batch, 0)
        this.#stream.send(batch)
      }
    } catch (error) {
      this.#onEnd(asError(error))
    }
    if (this.#state === 'closing' && this.#outgoing.length === 0) this.#stream.close().catch(() => this.#release())
    this.#wakeSenders()
  }

  #isDrained(): boolean {
    return this.#state !== 'open' || this.queuedBytes < limits.batchBytes
  }

  #wakeSenders(): void {
    if (!this.#isDrained()) return
    this.#drain?.resolve()
    this.#drain = undefined
  }

  #onEnd(cause?: Error): void {
    // A paused stream still holds frames, which would go with the connection.
    this.#resume()
    this.#cause ??= new NetworkError('The other side closed the link or was cut off. Connect again.', { cause })
    this.#release()
    this.#serveReader()
  }

  #release(): void {
    if (this.#state === 'released') return
    this.#state = 'released'
    this.#cancelFlush?.()
    this.#cancelLinger()
    this.#outgoing.clear()
    this.#wakeSenders()
    // Aborting from within one of libp2p's own close events would write to a half-closed connection, which throws.
    queueMicrotask(() => {
      drop(this.#connection)
      this.#released.resolve()
    })
  }
}

export function drop(connection: Connection): void {
  try {
    connection.abort(new NetworkError('The connection has no link left.'))
  } catch {
    // The muxer could not send its farewell, because the transport is already closing.
  }
}
