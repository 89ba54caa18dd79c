import { timing } from '../src/base/limits.ts'
import type { Member } from './messages.ts'
import { votersAmong } from './ordering/ordering.ts'
import type { Participant } from './participant.ts'

/**
 * Has the group order this node's removal. The old voters may be the only ones who know of the change, so it resolves
 * once the new ones have saved it, or once waiting is of no use.
 */
export async function handOver(participant: Participant, signal: AbortSignal | undefined): Promise<void> {
  const { engine, log, mesh, changed, proposer, seat, deliveries } = participant
  const limit = { timeoutMs: timing.waitMs, signal }
  await engine.outbox.flush()
  const rest = (log.state?.members ?? []).filter((member) => member.seat !== seat)
  // Without a majority the rest could not even vote the silent ones out, so those go in the same batch.
  const silent = isMajority(rest, (member) => log.isAlive(member)) ? [] : rest.filter((member) => !log.isAlive(member))
  for (const gone of [...(silent.length < rest.length ? silent : []), { seat }]) {
    proposer.submit({ type: 'remove', seat: gone.seat })
  }
  const isOut = (): boolean => log.state?.placeOf(seat) === -1
  await changed.until(() => isOut() || participant.isStranded, limit)
  if (log.state === undefined || !isOut()) return
  const { position, epoch, members } = log.state
  const isTold = ({ peer }: Member): boolean => (mesh.get(peer)?.status?.savedEpoch ?? 0) >= epoch
  const areTold = (): boolean =>
    isMajority(members, isTold) || members.every((member) => isTold(member) || !log.isAlive(member))
  await changed.until(() => areTold() && deliveries.position >= position, limit)
}

/** For a node that gives up on joining. Its admission may be under way, and would leave a voter that never votes. */
export async function withdraw(participant: Participant): Promise<void> {
  const { log, seat, changed } = participant
  const isSeated = (): boolean => log.ordering?.hasMajority === true && log.state?.placeOf(seat) !== -1
  participant.isLeaving = true
  if (participant.hasAskedForSeat && (await changed.until(isSeated, { timeoutMs: timing.joinRetryMs }))) {
    await handOver(participant, undefined)
  }
}

function isMajority(members: readonly Member[], counts: (voter: Member) => boolean): boolean {
  const voters = members.slice(0, votersAmong(members.length).length)
  return voters.filter(counts).length * 2 > voters.length
}
