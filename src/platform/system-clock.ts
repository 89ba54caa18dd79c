import type { Cancel, Clock } from '../base/clock.ts'

/** `setTimeout` fires at once when given more. */
const maxTimeoutMs = 2 ** 31 - 1

function after(delayMs: number, action: () => void): Cancel {
  if (delayMs > 0) return afterTimeout(delayMs, action)
  const immediate = setImmediate(action)
  return () => clearImmediate(immediate)
}

export function afterTimeout(delayMs: number, action: () => void): Cancel {
  let timer: ReturnType<typeof setTimeout>
  const wait = (remainingMs: number): void => {
    const next = remainingMs > maxTimeoutMs ? () => wait(remainingMs - maxTimeoutMs) : action
    timer = setTimeout(next, Math.min(remainingMs, maxTimeoutMs))
  }
  wait(delayMs)
  return () => clearTimeout(timer)
}

export const systemClock: Clock = { now: () => Date.now(), elapsed: () => performance.now(), after }
