export type Cancel = () => void

export interface Clock {
  /** Milliseconds since 1970, by a wall clock that may be wrong and may jump. */
  now(): number
  /** Milliseconds since some moment, never going back. */
  elapsed(): number
  /** Runs `action` once, in a later turn of the event loop. A delay of 0 adds no waiting. */
  after(delayMs: number, action: () => void): Cancel
}

/** Returns cryptographically strong random bytes. */
export type Random = (length: number) => Uint8Array

export function every(clock: Clock, periodMs: number, action: () => void): Cancel {
  const run = (): void => {
    cancel = clock.after(periodMs, run)
    action()
  }
  let cancel = clock.after(periodMs, run)
  return () => cancel()
}

/** Between half of `delayMs` and all of it, so that those who failed together do not retry together. */
export function jitter(random: Random, delayMs: number): number {
  return Math.round(delayMs * (0.5 + (random(1)[0] ?? 0) / 510))
}
