import { expect, onTestFinished, test } from 'vitest'
import { Attendance } from '../../demo-chat/model/attendance.ts'
import { readGroupRecord } from '../../demo-chat/model/group-record.ts'
import { WorkspaceGroup } from '../../demo-chat/model/workspace-group.ts'
import { eventually } from '../support/cluster.ts'
import { roles, team, teamWithBen, view } from './team.ts'

function keep(workspace, patienceMs) {
  const keeper = new WorkspaceGroup(workspace, { patienceMs })
  onTestFinished(async () => {
    await workspace.node.close()
    await keeper.close()
  })
  return keeper
}

/** Waits until these are all the members of one group that can order, and resolves to it. */
async function together(...keepers) {
  const isWhole = ({ phase, group }) =>
    phase === 'in' && group.id === keepers[0].current().group?.id && group.status.members === keepers.length
  await eventually(() => keepers.every((keeper) => isWhole(keeper.current()))).toBe(true)
  return keepers[0].current().group
}

test('two groups that are made at once become one, which moves on when a member is removed', async () => {
  const { ann, ben, workspace, bens, addresses } = await teamWithBen()
  for (const each of [workspace, bens]) {
    await view(each, (tx) => Promise.all([readGroupRecord(tx, each.bucket), each.roster.members(tx)]))
    await each.node.disconnect()
  }
  const keepers = [keep(workspace, 2000), keep(bens, 2000)]
  await Promise.all(keepers.map((keeper) => together(keeper)))
  for (const { node } of [ann, ben]) await node.migrate(addresses)
  const first = await together(...keepers)

  await workspace.remove(ben.node.id)
  await eventually(() => keepers[1].current().phase).toBe('out')
  await eventually(() => keepers[0].current().group?.id ?? first.id).not.toBe(first.id)
  expect(keepers[0].current().isRecovery).toBe(false)
})

test('a group that nobody is left in is replaced by the next visitor', async () => {
  const { ann, workspace, bens } = await teamWithBen()
  const { id } = await together(keep(workspace))
  await bens.node.until(async (tx) => (await readGroupRecord(tx, bens.bucket))?.id === id)
  await ann.node.close()

  const keeper = keep(bens, 200)
  await together(keeper)
  expect(keeper.current().isRecovery).toBe(true)
})

test('a guest is listed by name on turning up, and shows as typing', async () => {
  const { ben, workspace } = await team()
  const bens = await ben.join(await workspace.createLink('guest'))
  const [anns, guests] = [workspace, bens].map((each) => new Attendance(each, keep(each)))
  onTestFinished(() => guests.close())
  await eventually(() => roles(workspace)).toEqual({ ann: 'owner', ben: 'guest' })
  guests.setTyping('roses')
  await eventually(anns.current).toMatchObject([{ name: 'ben', typingIn: 'roses' }])
})
