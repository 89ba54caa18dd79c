import { concatBytes } from '@noble/hashes/utils.js'
import { type Cancel, type Clock, every } from '../base/clock.ts'
import { asError, MalformedError, NetworkError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { type Codec, decode, encode, optional } from '../wire/codec.ts'
import type { Link } from './network.ts'

/** The first byte of a frame that is a chunk of a message. Any other frame is a whole message, or a ping. */
const [moreFollow, lastChunk] = [2, 3]
/** The only byte of a ping. A probe is a ping that asks for one in return. */
const [ping, probe] = [0, 4]
const tickGridMs = 500

/**
 * Typed messages over a link, which it keeps alive and closes if the other side goes silent. A link that carries no
 * messages rests between probes, which spares a server's processor and a phone's radio. A message ends the rest.
 */
export class Channel<In, Out> {
  readonly link: Link
  // An absent message is a ping.
  readonly #incoming: Codec<In | undefined>
  readonly #outgoing: Codec<Out | undefined>
  #stopTimer: Cancel
  #maxMessageBytes: number = limits.maxGreetingBytes
  #sent = false
  #reading = false
  /** Counted in timer ticks, not in time, so that a pause of this process does not look like the other's silence. */
  #silentMs = 0
  #quietMs = 0
  /** What is left of the present rest. */
  #restMs = 0
  #receivedBytes = 0
  /** Whether all that has come since the last tick is known to be an answer. */
  #isAnswer: boolean | undefined

  constructor(link: Link, clock: Clock, incoming: Codec<In>, outgoing: Codec<Out>) {
    this.link = link
    this.#incoming = optional(incoming)
    this.#outgoing = optional(outgoing)
    // Links that tick together wake an idle process a few times a second, and not once for each.
    this.#stopTimer = clock.after(tickGridMs - (clock.elapsed() % tickGridMs), () => {
      this.#stopTimer = every(clock, timing.pingMs, () => this.#tick())
    })
  }

  send(message: Out): void {
    this.#sent = true
    this.#wake()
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
        const frame = await this.#read()
        const message = frame.length === 1 && frame[0] === probe ? undefined : decode(this.#incoming, frame)
        this.#reading = false
        this.#silentMs = 0
        this.#isAnswer = this.#isAnswer !== false && frame[0] === ping
        if (message === undefined) continue
        this.#wake()
        await handle(message)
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

  #wake(): void {
    this.#quietMs = 0
    this.#restMs = 0
  }

  #tick(): void {
    const { link } = this
    // A long frame on a slow link is not silence.
    const hasHeard = link.receivedBytes !== this.#receivedBytes
    const isOwing = !this.#reading || (hasHeard && !this.#isAnswer)
    const wasResting = this.#restMs > 0
    this.#receivedBytes = link.receivedBytes
    this.#isAnswer = undefined
    if (hasHeard) this.#silentMs = 0
    this.#restMs = hasHeard && this.#quietMs >= timing.quietLinkMs ? timing.restingLinkMs : this.#restMs - timing.pingMs
    this.#quietMs += timing.pingMs
    const isResting = this.#restMs > 0
    // Two probes that cross answer each other.
    const isDue = !isResting || (isOwing && wasResting)
    if (isDue && !this.#sent && link.queuedBytes === 0) link.send(Uint8Array.of(isResting ? ping : probe))
    this.#sent = false
    // After a rest the other side answers only at its next tick.
    if (isResting) this.#silentMs = -timing.pingMs
    else if (this.#reading && !wasResting) this.#silentMs += timing.pingMs
    if (this.#silentMs > timing.silentLinkMs) link.abort(new NetworkError('the other side went silent'))
  }
}
