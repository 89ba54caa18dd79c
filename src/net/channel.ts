import { type Cancel, type Clock, every } from '../base/clock.ts'
import { asError, MalformedError, NetworkError } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import { type Codec, decode, encode, optional } from '../wire/codec.ts'
import type { Link } from './network.ts'

/** Typed messages over a link, which it keeps alive and closes if the other side goes silent. */
export class Channel<In, Out> {
  readonly link: Link
  // An absent message is a ping.
  readonly #incoming: Codec<In | undefined>
  readonly #outgoing: Codec<Out | undefined>
  readonly #stopTimer: Cancel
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
    this.link.send(encode(this.#outgoing, message))
  }

  /**
   * Hands over each message in turn until the link ends, and resolves to the cause.
   * If `handle` throws, that costs the other side its link and nothing else.
   */
  async run(handle: (message: In) => void | Promise<void>): Promise<Error> {
    try {
      for (;;) {
        this.#reading = true
        const message = decode(this.#incoming, await this.link.read())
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
