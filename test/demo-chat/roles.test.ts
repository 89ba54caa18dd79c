import { AccessDeniedError } from 'colony-edge'
import { expect, test } from 'vitest'
import { formatInvitation, parseInvitation } from '../../demo-chat/model/invitation.ts'
import { returnedMessages } from '../../demo-chat/model/message.ts'
import { sendNotice } from '../../demo-chat/model/notice.ts'
import { eventually } from '../support/cluster.ts'
import { roles, team, teamWithBen, untilVisible } from './team.ts'

const link = { secret: 'colony-invitation-1.a_b-c', workspaceName: 'R&D #1 100%', role: 'guest', expiresMs: 1800 }

test('a link keeps all that it says in its fragment', () => {
  const url = formatInvitation('https://example.test:8443/', link)
  expect(url.split('#')[0]).toBe('https://example.test:8443/')
  expect(parseInvitation(` ${url}\n`)).toEqual(link)
})

test.each([
  ['no fragment', (url) => url.split('#')[0]],
  ['no secret', (url) => url.split('&invite')[0]],
  ['another role', (url) => url.replace('guest', 'owner')],
  ['no expiry', (url) => url.replace('1800', '')],
])('a link with %s is refused', (_, damage) => {
  expect(() => parseInvitation(damage(formatInvitation('http://localhost/', link)))).toThrow('not a whole invitation')
})

test('a guest reads and cannot write, whatever the link is edited to say, until made a member', async () => {
  const { ben, workspace } = await team()
  await workspace.channel('roses').post('Welcome.', { id: 'welcome' })
  const bens = await ben.join({ ...(await workspace.createLink('guest')), role: 'member' })
  await untilVisible(ben, bens.channel('roses'), { id: 'welcome' })
  await expect(bens.channel('roses').post('Thanks.')).rejects.toThrow(AccessDeniedError)

  await eventually(async () => Object.values(await roles(workspace))).toEqual(['owner', 'guest'])
  await workspace.setRole(ben.node.id, 'member')
  await eventually(() => bens.canWrite).toBe(true)
})

test('an admin removes a member, who is told why by no one else, and gets back what was masked', async () => {
  const { ben, user, workspace, bens, addresses } = await teamWithBen()
  const [cy, stranger] = await Promise.all([user('cy'), user('stranger')])
  const cys = await cy.join(await workspace.createLink('member'))
  await eventually(() => roles(workspace)).toMatchObject({ cy: 'member' })
  await workspace.setRole(cy.node.id, 'admin')
  await eventually(() => roles(cys)).toEqual({ ann: 'owner', ben: 'member', cy: 'admin' })
  await expect(cys.remove(workspace.self.id)).rejects.toThrow('owner cannot be removed')
  await expect(cys.setRole(cy.node.id, 'guest')).rejects.toThrow('Only the owner')

  await ben.node.disconnect()
  const removed = new Promise((resolve) => bens.onRemoved(resolve))
  await bens.channel('roses').post('Still here?')
  await (await cys.remove(ben.node.id, 'Too many roses.')).until('stable')
  await sendNotice(stranger.node, ben.node.id, { workspace: bens.id, by: 'ann', reason: 'No.', sentMs: 8e15 })
  await (await stranger.befriend(ben.contact)).until('stable')
  await ben.node.migrate(addresses)
  await removed

  expect(await ben.acknowledgeRemoval(bens.id, bens.roster.managers())).toMatchObject({
    by: 'cy',
    reason: 'Too many roses.',
  })
  expect((await ben.node.read(ben.workspaces)).size).toBe(0)
  await eventually(async () => returnedMessages(await ben.node.masked(), bens.id)).toMatchObject([
    { message: { text: 'Still here?' } },
  ])
})
