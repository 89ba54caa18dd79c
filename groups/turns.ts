import type { Condition } from '../src/base/async.ts'
import type { ObjectKey } from '../src/base/ids.ts'
import { limits, timing } from '../src/base/limits.ts'
import type { LogParts } from './log.ts'
import type { Peer } from './mesh.ts'
import type { Turn } from './messages.ts'

/**
 * Makes retries fair. First-committer-wins favours the quickest member, so one that keeps losing says so in its status,
 * and the others let it go first, oldest turn first. This is courtesy only: isolation never depends on it.
 */
export class Turns {
  readonly #parts: LogParts
  readonly #changed: Condition
  readonly #announce: () => void
  #own: Turn | undefined

  constructor(parts: LogParts, changed: Condition, announce: () => void) {
    this.#parts = parts
    this.#changed = changed
    this.#announce = announce
  }

  get own(): Turn | undefined {
    return this.#own
  }

  /** Whether another member waits to write one of these objects. */
  isAwaited(keys: readonly ObjectKey[]): boolean {
    return this.#waiting(keys).length > 0
  }

  /** Joins the line, or stays in it, and resolves once nobody is ahead. One that takes too long is overtaken. */
  async wait(keys: readonly ObjectKey[], signal: AbortSignal | undefined): Promise<void> {
    const { deliveries, seat } = this.#parts
    const last = Math.max(deliveries.position, ...this.#waiting(keys).map((peer) => turnOf(peer).since))
    const since = this.#own?.since ?? last + 1
    this.#own = { since, keys: keys.slice(0, limits.maxTurnObjects) }
    this.#announce()
    const isAhead = (peer: Peer): boolean =>
      turnOf(peer).since < since || (turnOf(peer).since === since && (peer.status?.seat ?? seat) < seat)
    const countAhead = (): number => this.#waiting(keys).filter(isAhead).length
    for (let ahead = countAhead(); ahead > 0; ahead--) {
      await this.#changed.until(() => countAhead() < ahead, { timeoutMs: timing.turnMs, signal })
    }
  }

  pass(): void {
    if (this.#own === undefined) return
    this.#own = undefined
    this.#announce()
  }

  #waiting(keys: readonly ObjectKey[]): Peer[] {
    return this.#parts.mesh.alive().filter(({ status }) => status?.turn?.keys.some((key) => keys.includes(key)))
  }
}

function turnOf({ status }: Peer): Turn {
  return status?.turn as Turn
}
