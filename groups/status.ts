import { votersAmong } from './ordering/ordering.ts'
import type { Participant } from './participant.ts'

export interface GroupMember {
  /** The member's identity: its node's `id`. A border has one that it uses for nothing else. */
  readonly id: string
  /** Whether this node hears it, or is it. */
  readonly isReachable: boolean
  /** Whether this node's link to it goes through a server. */
  readonly isRelayed: boolean
  readonly isVoter: boolean
}

export interface GroupStatus {
  readonly members: number
  readonly voters: number
  /** How many members this node hears, itself included. */
  readonly reachable: number
  /** Whether this node reaches a majority of the voters. Without one, nothing is ordered. */
  readonly hasMajority: boolean
  /** Whether this node carries the group's traffic with its server. */
  readonly isSyncPoint: boolean
  /** An address of the sync point's server, while there is one. */
  readonly server: string | undefined
  /** Whether outside updates are kept out. */
  readonly isPaused: boolean
  /** Whether another member has re-formed the group. `reform` then follows it. */
  readonly isReformed: boolean
  /** The position of the last ordered transaction that is visible here. The first is at 1. */
  readonly position: number
}

/** @internal By seniority. */
export function membersOf({ log, mesh, isRunning }: Participant): GroupMember[] {
  const members = log.state?.members ?? []
  const voters = votersAmong(members.length).length
  return members.map((member, place) => ({
    id: member.principal,
    isReachable: isRunning && log.isAlive(member),
    isRelayed: mesh.get(member.peer)?.isRelayed === true,
    isVoter: place < voters,
  }))
}

/** @internal */
export function statusOf(participant: Participant): GroupStatus {
  const { log, hasMajority, syncPoint, deliveries, succession, isRunning } = participant
  const members = membersOf(participant)
  return {
    members: members.length,
    voters: members.filter(({ isVoter }) => isVoter).length,
    reachable: members.filter(({ isReachable }) => isReachable).length,
    hasMajority,
    isSyncPoint: syncPoint.isActive,
    server: isRunning ? syncPoint.server : undefined,
    isPaused: log.state?.pausedBy !== undefined,
    isReformed: succession.successor !== undefined,
    position: deliveries.transactions,
  }
}
