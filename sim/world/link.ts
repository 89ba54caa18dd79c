import { type Deferred, deferred } from '../../src/base/async.ts'
import { MalformedError, NetworkError } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import type { Link } from '../../src/net/network.ts'
import type { Wire } from './wire.ts'

interface Flight {
  readonly frame: Uint8Array | undefined
  /** When its first and its last byte leave, which on a fast path is at once. */
  readonly fromMs: number
  readonly untilMs: number
  readonly atMs: number
}

/** One end of a virtual link. Like TCP it keeps order, and a blocked path delays its frames and loses none. */
export class SimLink implements Link {
  readonly self: string
  readonly peer: string
  readonly protocol: string
  maxFrameBytes: number = limits.maxGreetingBytes
  isDialler = false
  other: SimLink | undefined
  readonly #wire: Wire
  readonly #onEnd: (link: SimLink) => void
  /** Frames on their way to the other end. An absent one is the close. */
  #inFlight: Flight[] = []
  #wholeBytes = 0
  #isPumping = false
  isSilent = false
  #isDead = false
  #arrived: Uint8Array[] = []
  #reader: Deferred<void> | undefined
  #cause: Error | undefined

  constructor(wire: Wire, self: string, peer: string, protocol: string, onEnd: (link: SimLink) => void) {
    this.#wire = wire
    this.self = self
    this.peer = peer
    this.protocol = protocol
    this.#onEnd = onEnd
  }

  get queuedBytes(): number {
    return this.#inFlight.reduce((sum, flight) => sum + (flight.frame?.length ?? 0) - this.#gone(flight), 0)
  }

  get receivedBytes(): number {
    const [arriving] = this.other ? this.other.#inFlight : []
    const isOpen = !this.isSilent && this.#wire.openAtMs(this.peer, this.self) <= this.#wire.scheduler.nowMs
    return this.#wholeBytes + (arriving && isOpen && arriving.untilMs > arriving.fromMs ? this.#gone(arriving) : 0)
  }

  send(frame: Uint8Array): void {
    if (this.#cause) return
    for (let copies = this.#wire.copiesOf(this, frame); copies > 0; copies--) this.#transmit(frame)
  }

  async drained(): Promise<void> {}

  async read(): Promise<Uint8Array> {
    for (;;) {
      const frame = this.#arrived.shift()
      if (frame && frame.length > this.maxFrameBytes) this.abort(new MalformedError('a frame is too long'))
      else if (frame) return frame
      if (this.#cause) throw this.#cause
      this.#reader = deferred()
      await this.#reader.promise
    }
  }

  close(): void {
    this.#arrived = []
    if (this.#cause === undefined) this.#transmit(undefined)
    this.#end(new NetworkError('the link was closed'))
  }

  abort(cause: Error): void {
    this.#arrived = []
    this.#inFlight = []
    this.#transmit(undefined)
    this.#end(cause)
  }

  /** Its process has died, and hears nothing more. The other end finds out only if the machine is still up. */
  die(isSilent: boolean): void {
    this.#isDead = true
    this.isSilent ||= isSilent
    this.#inFlight = this.#inFlight.slice(0, this.#wire.dice.below(this.#inFlight.length + 1))
    this.#transmit(undefined)
  }

  /** From now on nothing gets through in either direction, not even a close. */
  silence(): void {
    this.isSilent = true
    if (this.other) this.other.isSilent = true
  }

  #transmit(frame: Uint8Array | undefined): void {
    const wire = this.#wire
    const fromMs = Math.max(wire.scheduler.nowMs, this.#inFlight.at(-1)?.untilMs ?? 0)
    const untilMs = fromMs + (frame?.length ?? 0) / wire.bytesPerMs(this.self, this.peer)
    this.#inFlight.push({ frame, fromMs, untilMs, atMs: untilMs + wire.latencyMs(this.self, this.peer) })
    this.#pump()
  }

  /** How many of the frame's bytes have left. */
  #gone({ frame, fromMs, untilMs }: Flight): number {
    const { nowMs } = this.#wire.scheduler
    const share = nowMs >= untilMs ? 1 : nowMs <= fromMs ? 0 : (nowMs - fromMs) / (untilMs - fromMs)
    return Math.floor(share * (frame?.length ?? 0))
  }

  #pump(): void {
    const { scheduler } = this.#wire
    const [next] = this.#inFlight
    if (next === undefined || this.#isPumping || this.isSilent) return
    this.#isPumping = true
    const arrive = (): void => {
      const openAtMs = this.#wire.openAtMs(this.self, this.peer)
      if (openAtMs > scheduler.nowMs) return void scheduler.after(openAtMs - scheduler.nowMs, arrive)
      this.#isPumping = false
      if (this.#inFlight[0] === next && !this.isSilent && this.other) {
        this.#inFlight.shift()
        this.other.#receive(next.frame)
      }
      this.#pump()
    }
    scheduler.after(next.atMs - scheduler.nowMs, arrive)
  }

  #receive(frame: Uint8Array | undefined): void {
    if (this.#cause || this.#isDead) return
    if (frame === undefined) return void this.#end(new NetworkError('the other side closed the link'))
    this.#wholeBytes += frame.length
    this.#arrived.push(frame)
    this.#reader?.resolve()
  }

  #end(cause: Error): void {
    this.#cause ??= cause
    this.#onEnd(this)
    this.#reader?.resolve()
  }
}
