import { ignore, type WaitLimit } from '../src/base/async.ts'
import { UnavailableError } from '../src/base/errors.ts'
import { timing } from '../src/base/limits.ts'
import { NoMajorityError, UnknownOutcomeError } from './errors.ts'
import type { Command } from './messages.ts'
import type { Participant } from './participant.ts'

/** Waits out a change of epoch or a lost link, but not a partition. */
export async function awaitMajority(participant: Participant, { timeoutMs, signal }: WaitLimit): Promise<void> {
  participant.check()
  const patience = { timeoutMs: Math.min(timeoutMs ?? timing.majorityMs, timing.majorityMs), signal }
  if (!(await participant.changed.until(() => participant.hasMajority, patience))) throw noMajority()
}

/**
 * Has the group order a command, and resolves to what `judge` says once that is visible here.
 * Any error but an `UnknownOutcomeError` means that the command never left this node, and never will.
 */
export async function decide(
  participant: Participant,
  command: Command,
  limit: WaitLimit,
  judge: () => boolean,
): Promise<boolean> {
  const { proposer, changed } = participant
  const submission = proposer.submit(command)
  let hasCommitted: boolean | undefined
  const outcome = submission.done.then(() => {
    hasCommitted = judge()
    changed.emit()
    return hasCommitted ? 'committed' : 'aborted'
  })
  outcome.catch(ignore)
  try {
    await changed.until(() => hasCommitted !== undefined || participant.isStranded, limit)
    if (hasCommitted === undefined) throw participant.hasMajority ? tooSlow() : noMajority()
    return hasCommitted
  } catch (cause) {
    if (submission.withdraw()) throw cause
    throw new UnknownOutcomeError(
      'It was sent, but the group has not decided on it. Await the outcome of this error to learn whether it commits.',
      outcome,
      cause,
    )
  }
}

function tooSlow(): UnavailableError {
  return new UnavailableError('The group did not order this in time. Try again, or pass a longer timeoutMs.')
}

function noMajority(): NoMajorityError {
  return new NoMajorityError(
    "This node cannot reach a majority of the group's voters. Try again when they are back, use node.transact, or re-form the group.",
  )
}
