import { ignore } from '../base/async.ts'
import type { Cancel, Clock } from '../base/clock.ts'
import { timing } from '../base/limits.ts'
import { afterTimeout } from './system-clock.ts'

interface Timer {
  readonly dueMs: number
  readonly run: () => void
}

const timers = new Set<Timer>()
/** What waits for the next turn. `setTimeout` would add 4 ms, and a second in a hidden tab. */
const turns: (() => void)[] = []
let turnPort: MessagePort | undefined
let ticker: Worker | undefined
let isWatching = false

function nextTurn(action: () => void): Cancel {
  if (turnPort === undefined) {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => turns.shift()?.()
    turnPort = port2
  }
  let pending = action
  turns.push(() => pending())
  turnPort.postMessage(undefined)
  return () => {
    pending = ignore
  }
}

function after(delayMs: number, action: () => void): Cancel {
  if (delayMs <= 0) return nextTurn(action)
  const cancel = (): void => {
    timers.delete(timer)
    cancelTimeout()
  }
  const run = (): void => {
    if (!timers.has(timer)) return
    cancel()
    action()
  }
  const timer = { dueMs: performance.now() + delayMs, run }
  const cancelTimeout = afterTimeout(delayMs, run)
  timers.add(timer)
  watchVisibility()
  return cancel
}

function watchVisibility(): void {
  if (isWatching || typeof document === 'undefined') return
  isWatching = true
  document.addEventListener('visibilitychange', tickWhileHidden)
  tickWhileHidden()
}

/** A hidden tab's timers fire once a second, and later once a minute, which others take for silence. A worker's do not. */
function tickWhileHidden(): void {
  ticker?.terminate()
  ticker = undefined
  if (!document.hidden) return
  const source = `setInterval(() => postMessage(0), ${timing.hiddenTickMs})`
  const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }))
  try {
    ticker = new Worker(url)
    ticker.onmessage = () => {
      const nowMs = performance.now()
      const due = [...timers].filter(({ dueMs }) => dueMs <= nowMs).sort((a, b) => a.dueMs - b.dueMs)
      for (const { run } of due) nextTurn(run)
    }
  } catch {
    // The page's policy forbids it, and the timers stay slow.
  } finally {
    URL.revokeObjectURL(url)
  }
}

export const browserClock: Clock = { now: () => Date.now(), elapsed: () => performance.now(), after }
