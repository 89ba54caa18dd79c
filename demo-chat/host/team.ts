import type { ColonyNode } from 'colony-edge'
import { createGroup, type Group, joinGroup } from 'colony-edge/groups'
import type { User } from '../model/user.ts'
import type { Workspace } from '../model/workspace.ts'
import { until } from './wait.ts'

export const loopback = ['/ip4/127.0.0.1/tcp/0']

/** Makes the nodes one peer group, and gives each node's handle on it. */
export async function formGroup(nodes: readonly ColonyNode[], signal: AbortSignal): Promise<Map<ColonyNode, Group>> {
  const seats = new Map<ColonyNode, Group>()
  let invite: string | undefined
  for (const node of nodes) {
    const group = await (invite === undefined ? createGroup(node) : joinGroup(node, invite, { signal }))
    invite ??= group.invite
    seats.set(node, group)
  }
  await until(() => isWhole([...seats.values()]), signal)
  return seats
}

/** Whether these are all the members of a group that can order. */
export function isWhole(seats: readonly Group[]): boolean {
  return seats.every(({ status }) => status.members === seats.length && status.hasMajority)
}

/** Brings the users into a new workspace that the first of them owns, and gives each user's view of it. */
export async function formWorkspace(
  name: string,
  [owner, ...guests]: readonly User[],
  signal: AbortSignal,
): Promise<Map<User, Workspace>> {
  if (owner === undefined) return new Map()
  const workspace = await owner.createWorkspace(name)
  const invitations = await Promise.all(guests.map((guest) => workspace.invite(guest.contact)))
  await Promise.all(invitations.map((invitation) => invitation.until('stable', { signal })))
  const joined = guests.map(async (guest) => [guest, await guest.accept(workspace.id, { signal })] as const)
  return new Map([[owner, workspace], ...(await Promise.all(joined))])
}
