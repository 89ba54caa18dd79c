import type { CoreId } from '../base/ids.ts'
import { at, raise, type Vector } from './vector.ts'

/**
 * The stamps that this core holds and that at least `k` cores hold, this one included.
 *
 * The result is causally closed. A core that holds a stamp also holds all that the stamping core held before it, so
 * whichever k cores vouch for a stamp vouch for its whole past.
 */
export function stableVector(own: Vector, others: readonly Vector[], k: number): Vector {
  const stable = new Map<CoreId, number>()
  for (const [core, position] of own) {
    const held = [position, ...others.map((vector) => at(vector, core))].sort((a, b) => b - a)
    raise(stable, core, Math.min(position, held[k - 1] ?? 0))
  }
  return stable
}
