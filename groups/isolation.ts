import { ignore, Serial, type WaitLimit } from '../src/base/async.ts'
import { limits, timing } from '../src/base/limits.ts'
import type { Engine } from '../src/edge/engine.ts'
import { Lane } from '../src/edge/lane.ts'
import type { Commit } from '../src/edge/progress.ts'
import type { Outcome, TransactionBody } from '../src/edge/transactions.ts'
import { ConflictError, NoMajorityError, UnknownOutcomeError } from './errors.ts'
import type { Participant } from './participant.ts'
import type { Submission } from './proposer.ts'

/**
 * Runs `group.transact`: the transaction is sealed without being shown, and commits only if the log certifies it.
 *
 * Each has a lane to itself while it is in flight. A lane whose transaction aborted is never used again, so no origin
 * has a gap, and no two envelopes are ever signed under one dot.
 */
export class Isolation {
  readonly #engine: Engine
  readonly #participant: Participant
  readonly #idleLanes: Lane[] = []
  /** One at a time, or a node's own transactions would keep aborting each other. */
  readonly #reruns = new Serial()

  constructor(engine: Engine, participant: Participant) {
    this.#engine = engine
    this.#participant = participant
  }

  async transact<Value>(body: TransactionBody<Value>, limit: WaitLimit): Promise<Commit<Value>> {
    return (await this.#attempt(body, limit)) ?? this.#reruns.run(() => this.#rerun(body, limit))
  }

  async #rerun<Value>(body: TransactionBody<Value>, limit: WaitLimit): Promise<Commit<Value>> {
    for (let attempts = 1; attempts < limits.maxGroupAttempts; attempts++) {
      const commit = await this.#attempt(body, limit)
      if (commit) return commit
    }
    throw new ConflictError(
      `The transaction lost to concurrent writes ${limits.maxGroupAttempts} times. Try again later, or use node.transact if the writes can merge.`,
    )
  }

  /** Resolves to undefined after a conflict. */
  async #attempt<Value>(body: TransactionBody<Value>, limit: WaitLimit): Promise<Commit<Value> | undefined> {
    const { transactions, progress, life } = this.#engine
    const { changed, deliveries } = this.#participant
    const patience = {
      timeoutMs: Math.min(limit.timeoutMs ?? timing.majorityMs, timing.majorityMs),
      signal: limit.signal,
    }
    life.check()
    if (!(await changed.until(() => this.#participant.hasMajority, patience))) throw noMajority()
    // The snapshot is taken later, so it includes at least this much of the log.
    const { position } = deliveries
    const outcome = await transactions.run(body, limit, (result) => result)
    return outcome.effects ? this.#certify(outcome, position, limit) : progress.commit(outcome.value, undefined)
  }

  async #certify<Value>(
    { value, effects, seen }: Outcome<Value>,
    position: number,
    limit: WaitLimit,
  ): Promise<Commit<Value> | undefined> {
    const { outbox, progress, identity, branch } = this.#engine
    const { proposer, log } = this.#participant
    const lane = this.#idleLanes.pop() ?? new Lane(identity.id, branch.environment.random)
    const envelope = await outbox.sealApart(lane, effects as NonNullable<typeof effects>)
    const ticket = progress.issue(lane)
    const submission = proposer.submit({ type: 'certify', envelope, position, seen })
    const decided = submission.done.then(() => {
      if (!log.state?.has(envelope)) {
        progress.withdraw(lane)
        return 'aborted'
      }
      progress.reach('saved', new Map([[lane.origin, ticket.seq]]))
      this.#idleLanes.push(lane)
      return 'committed'
    })
    decided.catch(ignore)
    try {
      await this.#await(submission, limit)
    } catch (cause) {
      if (!submission.withdraw()) {
        const message =
          'The transaction was sent, but the group has not decided on it. Await the outcome of this error to learn whether it commits.'
        throw new UnknownOutcomeError(message, decided, cause)
      }
      progress.withdraw(lane)
      throw cause
    }
    return (await decided) === 'committed' ? progress.commit(value, ticket) : undefined
  }

  async #await({ done }: Submission, limit: WaitLimit): Promise<void> {
    const participant = this.#participant
    let isDone = false
    done.then(() => {
      isDone = true
      participant.changed.emit()
    }, ignore)
    await participant.changed.until(() => isDone || participant.isStranded, limit)
    if (!isDone) throw noMajority()
  }
}

function noMajority(): NoMajorityError {
  return new NoMajorityError(
    "This node cannot reach a majority of the group's voters. Try again when they are back, or use node.transact.",
  )
}
