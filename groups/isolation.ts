import { abortable, deferred, Serial, type WaitLimit } from '../src/base/async.ts'
import { InvalidArgumentError } from '../src/base/errors.ts'
import type { ObjectKey } from '../src/base/ids.ts'
import { limits, timing } from '../src/base/limits.ts'
import { Lane } from '../src/edge/lane.ts'
import type { TransactionBody } from '../src/edge/open-transaction.ts'
import type { Commit } from '../src/edge/progress.ts'
import { spentIn } from '../src/edge/spending.ts'
import type { Outcome } from '../src/edge/transactions.ts'
import { awaitMajority, decide } from './deciding.ts'
import { ConflictError, UnknownOutcomeError } from './errors.ts'
import type { Participant } from './participant.ts'

interface Loss {
  /** The objects that the attempt would have written. */
  readonly lost: readonly ObjectKey[]
}

/**
 * Runs `group.transact`: the transaction is sealed without being shown, and commits only if the log certifies it.
 *
 * Each has a lane to itself while it is in flight. A lane whose transaction aborted is never used again, so no origin
 * has a gap, and no two envelopes are ever signed under one dot.
 */
export class Isolation {
  readonly #participant: Participant
  readonly #idleLanes: Lane[] = []
  /** One at a time, or a node's own transactions would keep aborting each other. */
  readonly #reruns = new Serial()

  constructor(participant: Participant) {
    this.#participant = participant
  }

  async transact<Value>(body: TransactionBody<Value>, limit: WaitLimit): Promise<Commit<Value>> {
    const first = await this.#attempt(body, limit, false)
    return 'lost' in first ? this.#inTurn(() => this.#rerun(body, limit), limit.signal) : first
  }

  /** One that takes long is overtaken, since its body may be waiting for anything, even for the next in line. */
  async #inTurn<T>(task: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    const { clock } = this.#participant.engine.branch.environment
    const [begun, ended] = [deferred(), deferred()]
    this.#reruns.run(() => {
      begun.resolve()
      return ended.promise.finally(clock.after(timing.turnMs, ended.resolve))
    })
    try {
      await abortable(begun.promise, signal)
      return await task()
    } finally {
      ended.resolve()
    }
  }

  /** The first rerun needs no turn. Most find that another member has won, and write nothing. */
  async #rerun<Value>(body: TransactionBody<Value>, limit: WaitLimit): Promise<Commit<Value>> {
    const { turns } = this.#participant
    try {
      for (let attempts = 1; attempts < limits.maxGroupAttempts; attempts++) {
        const result = await this.#attempt(body, limit, attempts > 1)
        if (!('lost' in result)) return result
        await turns.wait(result.lost, limit.signal)
      }
    } finally {
      turns.pass()
    }
    throw new ConflictError(
      `The transaction lost to concurrent writes ${limits.maxGroupAttempts} times. Try again later, or use node.transact if the writes can merge.`,
    )
  }

  async #attempt<Value>(
    body: TransactionBody<Value>,
    limit: WaitLimit,
    hasTurn: boolean,
  ): Promise<Commit<Value> | Loss> {
    const { engine, deliveries, turns } = this.#participant
    const { transactions, progress } = engine
    await awaitMajority(this.#participant, limit)
    // The snapshot is taken later, so it includes at least this much of the log.
    const { position } = deliveries
    const outcome = await transactions.run(body, limit, (result) => result)
    if (outcome.effects === undefined) return progress.commit(outcome.value, undefined)
    // It stays invisible until it is ordered, and the same rights could be spent again meanwhile.
    if (spentIn(outcome.effects.writes).length > 0) {
      throw new InvalidArgumentError(
        "group.transact cannot spend a bounded counter's rights. Use node.transact, which needs no majority for that.",
      )
    }
    const keys = outcome.effects.writes.map(({ key }) => key)
    if (!hasTurn && turns.isAwaited(keys)) return { lost: keys }
    return (await this.#certify(outcome, position, limit)) ?? { lost: keys }
  }

  /** Resolves to undefined after a conflict. */
  async #certify<Value>(
    { value, effects, seen }: Outcome<Value>,
    position: number,
    limit: WaitLimit,
  ): Promise<Commit<Value> | undefined> {
    const { engine, log } = this.#participant
    const { outbox, progress, identity, branch } = engine
    const lane = this.#idleLanes.pop() ?? new Lane(identity.id, branch.environment.random)
    const envelope = await outbox.sealApart(lane, effects as NonNullable<typeof effects>)
    const ticket = progress.issue(lane)
    const judge = (): boolean => {
      const hasCommitted = log.state?.has(envelope) === true
      if (hasCommitted) {
        progress.reach('saved', new Map([[lane.origin, ticket.seq]]))
        this.#idleLanes.push(lane)
      } else progress.withdraw(lane)
      return hasCommitted
    }
    const command = {
      type: 'certify',
      envelope,
      position,
      seen: log.state?.narrow(seen, envelope, position) ?? seen,
    } as const
    try {
      const hasCommitted = await decide(this.#participant, command, limit, judge)
      return hasCommitted ? progress.commit(value, ticket) : undefined
    } catch (error) {
      if (!(error instanceof UnknownOutcomeError)) progress.withdraw(lane)
      throw error
    }
  }
}
