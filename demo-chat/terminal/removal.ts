import { Failure } from '../host/failure.ts'
import type { User } from '../model/user.ts'

const reasonMs = 5000

/** Ends the command with the remover's reason. Only a notice from one of `managers` is believed. */
export async function tellRemoval(user: User, workspace: string, managers: readonly string[]): Promise<never> {
  const notice = await user
    .acknowledgeRemoval(workspace, managers, { signal: AbortSignal.timeout(reasonMs) })
    .catch(() => undefined)
  if (notice === undefined) throw new Failure('You were removed from the workspace. No reason could be found.')
  throw new Failure(`${notice.by} removed you from the workspace${notice.reason ? `: ${notice.reason}` : '.'}`)
}
