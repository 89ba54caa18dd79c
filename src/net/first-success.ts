import { deferred, ignore } from '../base/async.ts'
import type { Cancel, Clock } from '../base/clock.ts'

/** How long an attempt has to itself before the next one starts beside it. */
const headStartMs = 250

interface Race<T> {
  /** At least one, in order of preference. */
  readonly attempts: readonly ((signal: AbortSignal) => Promise<T>)[]
  /** Gets the result of an attempt that succeeded although it had lost. */
  readonly discard: (late: T) => void
  readonly clock: Clock
  readonly signals: readonly AbortSignal[]
}

/**
 * Starts each attempt when the one before has failed or had its head start. Resolves with the first to succeed, whose
 * signal never aborts, and aborts the rest. Rejects with the first failure once all have failed, or when a signal aborts.
 */
export async function firstSuccess<T>({ attempts, discard, clock, signals }: Race<T>): Promise<T> {
  for (const signal of signals) signal.throwIfAborted()
  const outcome = deferred<T>()
  const waiting = [...attempts]
  const running = new Set<AbortController>()
  const failures: unknown[] = []
  let cancelHeadStart: Cancel = ignore

  const stop = (): void => {
    waiting.length = 0
    cancelHeadStart()
    for (const signal of signals) signal.removeEventListener('abort', giveUp)
    for (const controller of running) controller.abort()
  }
  const giveUp = (): void => {
    outcome.reject(signals.find((signal) => signal.aborted)?.reason)
    stop()
  }
  const startNext = async (): Promise<void> => {
    cancelHeadStart()
    const attempt = waiting.shift()
    if (attempt === undefined) return
    cancelHeadStart = clock.after(headStartMs, startNext)
    const controller = new AbortController()
    running.add(controller)
    try {
      const value = await attempt(controller.signal)
      running.delete(controller)
      if (controller.signal.aborted) return discard(value)
      outcome.resolve(value)
    } catch (error) {
      running.delete(controller)
      if (failures.push(error) < attempts.length) return startNext()
      outcome.reject(failures[0])
    }
    stop()
  }

  for (const signal of signals) signal.addEventListener('abort', giveUp)
  void startNext()
  return outcome.promise
}
