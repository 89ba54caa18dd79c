import { ColonyError } from '../src/base/errors.ts'

/** Every attempt of a `group.transact` lost to a concurrent write. It has no effect. */
export class ConflictError extends ColonyError {
  override readonly name = 'ConflictError'
}

/** The node cannot reach a majority of the group's voters. A transaction that gets this has no effect. */
export class NoMajorityError extends ColonyError {
  override readonly name = 'NoMajorityError'
}

/** A `group.transact`, or another call that the group must order, had left this node when the wait for it ended, so it may still commit. */
export class UnknownOutcomeError extends ColonyError {
  override readonly name = 'UnknownOutcomeError'
  /** Resolves once the group has decided. It rejects if the node leaves the group or closes first. */
  readonly outcome: Promise<'committed' | 'aborted'>

  /** @internal */
  constructor(message: string, outcome: Promise<'committed' | 'aborted'>, cause: unknown) {
    super(message, { cause })
    this.outcome = outcome
  }
}
