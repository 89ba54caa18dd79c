import { concatBytes } from '@noble/hashes/utils.js'
import { type Cancel, type Clock, every } from '../base/clock.ts'
import { asError, MalformedError, NetworkError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { type Codec, decode, encode, optional } from '../wire/codec.ts'
import type { Link } from './network.ts'

/** The first byte of a frame that is a chunk of a message. Any other frame is a whole message, or a ping. */
const [moreFollow, lastChunk] = [2, 3]

/** Typed messages over a link, which it keeps alive and closes if the other side goes silent. */
export class Channel<In, Out> {
  readonly link: Link
  // An absent message is a ping.
  readonly #incoming: Codec<In | undefined>
  readonly #outgoing: Codec<Out | undefined>
  readonly #stopTimer: Cancel
  #maxMessageBytes: number = limits.maxGreetingBytes
  #sent = false
  #reading = false
  /** Counted in timer ticks, not in time, so that a pause of this process does not look like the other's silence. */
  #silentMs = 0
  #receivedBytes = 0

  constructor(link: Link, clock: Clock, incoming: Codec<In>, outgoing: Codec<Out>) {
    this.link = link
    this.#incoming = optional(incoming)
    this.#outgoing = optional(outgoing)
    this.#stopTimer = every(clock, timing.pingMs, () => this.#tick())
  }

  send(message: Out): void {
    this.#sent = true
    const encoded = encode(this.#outgoing, message)
    if (encoded.length <= limits.maxChunkBytes) this.link.send(encoded)
    else this.#sendInChunks(encoded)
  }

  #sendInChunks(encoded: Uint8Array): void {
    for (let start = 0; start < encoded.length; start += limits.maxChunkBytes) {
      const end = start + limits.maxChunkBytes
      this.link.send(
        concatBytes(Uint8Array.of(end < encoded.length ? moreFollow : lastChunk), encoded.subarray(start, end)),
      )
    }
  }

  /** Takes messages up to this size from the next one on. */
  allow(maxMessageBytes: number): void {
    this.#maxMessageBytes = maxMessageBytes
    this.link.maxFrameBytes = Math.min(maxMessageBytes, limits.maxChunkBytes + 1)
  }

  /**
   * Hands over each message in turn until the link ends, and resolves to the cause.
   * If `handle` throws, that costs the other side its link and nothing else.
   */
  async run(handle: (message: In) => void | Promise<void>): Promise<Error> {
    try {
      for (;;) {
        this.#reading = true
        const message = decode(this.#incoming, await this.#read())
        this.#reading = false
        this.#silentMs = 0
        if (message !== undefined) await handle(message)
      }
    } catch (error) {
      if (error instanceof MalformedError) this.link.abort(error)
      this.close()
      return asError(error)
    }
  }

  close(): void {
    this.#stopTimer()
    this.link.close()
  }

  async #read(): Promise<Uint8Array> {
    const chunks: Uint8Array[] = []
    for (let bytes = 0; ; ) {
      const frame = await this.link.read()
      const [kind] = frame
      if (kind !== moreFollow && kind !== lastChunk) {
        if (chunks.length > 0) throw new MalformedError('a message in chunks breaks off')
        return frame
      }
      // Or a flood of tiny chunks would take far more memory than their bytes.
      if (kind === moreFollow && frame.length <= limits.maxChunkBytes) throw new MalformedError('a chunk is short')
      bytes += frame.length - 1
      if (bytes > this.#maxMessageBytes)
        throw new MalformedError(`a message has more than ${this.#maxMessageBytes} bytes`)
      chunks.push(frame.subarray(1))
      if (kind === lastChunk) return concatBytes(...chunks)
    }
  }

  #tick(): void {
    if (!this.#sent && this.link.queuedBytes === 0) this.link.send(encode(this.#outgoing, undefined))
    this.#sent = false
    // A long frame on a slow link is not silence.
    if (this.link.receivedBytes !== this.#receivedBytes) this.#silentMs = 0
    this.#receivedBytes = this.link.receivedBytes
    if (this.#reading) this.#silentMs += timing.pingMs
    if (this.#silentMs > timing.silentLinkMs) this.link.abort(new NetworkError('the other side went silent'))
  }
}
