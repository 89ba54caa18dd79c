import { Condition } from '../base/async.ts'
import type { Clock } from '../base/clock.ts'
import { InvalidArgumentError, quote, UnavailableError } from '../base/errors.ts'
import type { Origin } from '../base/ids.ts'
import type { Dots } from '../causal/vector.ts'
import type { Lane, Stage } from './lane.ts'
import { patientLimitOf, type WaitOptions } from './options.ts'

/** A transaction that is visible on this node. */
export interface Commit<Value = void> {
  /** What the transaction's callback returned. */
  readonly value: Value
  /**
   * Resolves once the transaction has come this far. One that wrote nothing has reached every stage. It has no time
   * limit unless it is given one.
   */
  until(stage: Stage, options?: WaitOptions): Promise<void>
}

/** A committed transaction's place in its lane. */
export interface Ticket {
  readonly lane: Lane
  readonly seq: number
}

const stages: readonly Stage[] = ['saved', 'ordered', 'accepted', 'stable']

/** Follows this node's transactions through their stages. */
export class Progress {
  readonly #changed: Condition
  /** The lanes with a transaction that is not stable yet. */
  readonly #lanes = new Map<Origin, Lane>()
  #isInGroup = false

  constructor(clock: Clock) {
    this.#changed = new Condition(clock)
  }

  /** Gives the lane's next number to a transaction. */
  issue(lane: Lane): Ticket {
    this.#lanes.set(lane.origin, lane)
    return { lane, seq: ++lane.committed }
  }

  /** Stops following a lane whose last transaction was aborted, once those before it are stable. */
  withdraw(lane: Lane): void {
    if (lane.reached.stable >= --lane.committed) this.#lanes.delete(lane.origin)
  }

  commit<Value>(value: Value, ticket: Ticket | undefined): Commit<Value> {
    return { value, until: (stage, options) => this.until(ticket, stage, options) }
  }

  async until(ticket: Ticket | undefined, stage: Stage, options?: WaitOptions): Promise<void> {
    if (!stages.includes(stage))
      throw new InvalidArgumentError(`${quote(stage)} is not a stage. Use one of ${stages.join(', ')}.`)
    if (ticket === undefined) return
    const { lane, seq } = ticket
    const isReached = (): boolean =>
      Math.max(lane.reached[stage], lane.reached.stable) >= seq || (stage === 'ordered' && !this.#isInGroup)
    if (await this.#changed.until(isReached, patientLimitOf(options))) return
    throw new UnavailableError(
      `The transaction is not ${stage} yet. It stays committed, so wait again and do not repeat it.`,
    )
  }

  reach(stage: Stage, dots: Dots): void {
    let moved = false
    for (const lane of this.#lanes.values()) {
      const seq = dots.get(lane.origin) ?? 0
      if (seq <= lane.reached[stage]) continue
      lane.reached[stage] = seq
      moved = true
      if (lane.reached.stable >= lane.committed) this.#lanes.delete(lane.origin)
    }
    if (moved) this.#changed.emit()
  }

  setInGroup(isInGroup: boolean): void {
    this.#isInGroup = isInGroup
    this.#changed.emit()
  }

  close(cause: Error): void {
    this.#changed.fail(cause)
  }
}
