import { abortable, ignore, type WaitLimit, withDeadline } from '../base/async.ts'
import { quote, UnavailableError } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import { zero } from '../causal/vector.ts'
import { Backoff, pause } from '../net/dialing.ts'
import type { Branch } from '../tree/branch.ts'
import type { Answer, Call } from '../wire/call-messages.ts'
import { seekVersion } from './versions.ts'

/** Asks a core until one answers. `call` is made anew each time, since a permit is dated by the server's clock. */
export function askCore<Type extends Answer['type']>(
  { environment, upstream }: Branch,
  call: () => Call,
  type: Type,
  limit: WaitLimit & { readonly isOnce?: boolean },
): Promise<Extract<Answer, { type: Type }>> {
  let reason = 'it took too long'
  const giveUp = (): Error =>
    new UnavailableError(`No core answered: ${quote(reason)}. Try again once one is reachable.`)
  return withDeadline(environment.clock, limit, giveUp, async (signal) => {
    for (const backoff = new Backoff(environment.random); ; signal.throwIfAborted()) {
      const answer = await abortable(upstream.call(call()), signal)
      if (answer.type === type) return answer as Extract<Answer, { type: Type }>
      if (answer.type === 'declined') reason = answer.reason
      if (limit.isOnce || !upstream.isHopeful) throw giveUp()
      await pause(environment.clock, backoff.next(), signal)
    }
  })
}

/** Brings the base up to the core's, if one can be reached at once. A base moves only with what its node caches. */
export async function catchUp(branch: Branch): Promise<void> {
  const limit = { timeoutMs: timing.freshnessMs, isOnce: true }
  const answer = await askCore(branch, () => ({ type: 'base' }), 'later', limit).catch(ignore)
  if (answer) await seekVersion(branch, { base: answer.base, dots: zero }, limit).catch(ignore)
}
