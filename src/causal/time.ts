import { type Cancel, type Clock, every } from '../base/clock.ts'
import { timing } from '../base/limits.ts'

const ticksPerMs = 256

/** Time may jump to anywhere below this, which is five centuries away. Above it, it may only creep. */
const ceiling = 2 ** 52
const creep = 2 ** 20
/** Creeping this far takes billions of transactions, so whoever claims a later time is lying. */
export const maxTime = ceiling + 2 ** 51

/** Whether a transaction may carry `time` when `latest` is the highest so far. This keeps time from overflowing. */
export function mayFollow(latest: number, time: number): boolean {
  return time <= Math.max(ceiling, latest + creep)
}

/** The servers' wall clock, as last heard and carried forward by the monotonic clock. */
export class ServerClock {
  readonly #clock: Clock
  #offsetMs: number | undefined

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** Undefined until a server has been heard. */
  get heard(): number | undefined {
    return this.#offsetMs === undefined ? undefined : Math.round(this.#clock.elapsed() + this.#offsetMs)
  }

  now(): number {
    return this.heard ?? Math.max(0, Math.round(this.#clock.now()))
  }

  hear(nowMs: number): void {
    this.#offsetMs = nowMs - this.#clock.elapsed()
  }

  /**
   * For a core, whose own wall clock is the one that counts. Clients date their permits by the time that they last heard,
   * so it follows a jump of the wall clock only together with `onJump`, which must tell them.
   */
  lead(onJump: () => void): Cancel {
    const wallMs = (): number => Math.max(0, this.#clock.now())
    this.hear(wallMs())
    return every(this.#clock, timing.pingMs, () => {
      if (Math.abs(wallMs() - this.now()) <= timing.maxClockLeadMs) return
      this.hear(wallMs())
      onJump()
    })
  }
}

/**
 * The hybrid logical clock that arbitrates between concurrent transactions.
 *
 * The device's wall clock counts only as far as a server's confirms it or, before any is heard, as far as the time
 * that the node started from. An absurd clock on one side therefore never drags the others into the future.
 */
export class HybridClock {
  readonly #clock: Clock
  readonly #server: ServerClock
  readonly #startOffsetMs: number
  #latest: number

  constructor(clock: Clock, server: ServerClock, latest: number) {
    this.#clock = clock
    this.#server = server
    this.#latest = latest
    this.#startOffsetMs = latest / ticksPerMs - clock.elapsed()
  }

  /** A time later than `seen`, and than every time given before. */
  next(seen: number): number {
    const confirmedMs = this.#server.heard ?? this.#clock.elapsed() + this.#startOffsetMs
    const wallMs = Math.min(this.#clock.now(), confirmedMs + timing.maxClockLeadMs)
    this.#latest = Math.max(this.#latest + 1, seen + 1, Math.min(ceiling, Math.floor(wallMs * ticksPerMs)))
    return this.#latest
  }
}
