import { Failure } from '../host/failure.ts'
import type { Display } from './display.ts'

/** One part of a run. */
interface Phase {
  /** Stays the same exactly as long as nothing advances. */
  progress(): string
  diagnose?(): string[]
}

const tickMs = 200

/** Shows the current phase's progress, and fails the run if that stays the same for too long. */
export class Watchdog {
  phase: Phase
  readonly #display: Display
  readonly #timer: NodeJS.Timeout

  constructor(phase: Phase, stallMs: number, display: Display, fail: (failure: Failure) => void) {
    this.phase = phase
    this.#display = display
    let last = { progress: phase.progress(), atMs: performance.now() }
    this.#timer = setInterval(() => {
      const progress = this.phase.progress()
      display.progress(progress)
      if (progress !== last.progress) last = { progress, atMs: performance.now() }
      else if (performance.now() - last.atMs >= stallMs) {
        fail(new Failure(`Stalled for ${stallMs / 1000} s at: ${progress}`, this.phase.diagnose?.()))
      }
    }, tickMs)
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    this.#display.clearProgress()
  }
}
