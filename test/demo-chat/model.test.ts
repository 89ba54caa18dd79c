import { AccessDeniedError, InvalidArgumentError } from 'colony-edge'
import { expect, onTestFinished, test } from 'vitest'
import { runBots } from '../../demo-chat/model/bot.ts'
import { ChatError } from '../../demo-chat/model/errors.ts'
import { User } from '../../demo-chat/model/user.ts'
import { eventually, folder, node } from '../support/cluster.ts'
import { team, teamWithBen, untilVisible, view } from './team.ts'

const statuses = async (workspace) =>
  Object.fromEntries((await workspace.members()).map(({ name, status }) => [name, status]))

/** Both sides of the invariant for `user`, in one snapshot of the owner's node. */
async function bothSides(owner, workspace, user) {
  const profile = await owner.node.openBucket(user.contact.profileBucket)
  const { value } = await owner.node.transact(async (tx) => ({
    inWorkspace: (await workspace.member(tx, user.contact.id)).status === 'ordinary',
    inProfile: (await tx.read(profile.set('workspaces'))).has(workspace.id),
  }))
  return value
}

test('a user keeps a profile, friends, events and workspaces across a restart with no network', async () => {
  const dir = await folder()
  const before = await User.create(await node({ dir }), 'ann')
  const ben = await User.create(await node(), 'ben')
  const { id } = await before.createWorkspace('Garden')
  await before.befriend(ben.contact)
  await before.node.close()

  const ann = await User.open(await node({ dir }), before.contact.profileBucket)
  expect(await ann.node.read(ann.profile)).toMatchObject({ name: 'ann' })
  expect([...(await ann.node.read(ann.friends))]).toEqual([ben.contact])
  expect([...(await ann.node.read(ann.workspaces))]).toEqual([id])
  expect((await ann.node.read(ann.events)).map(({ kind }) => kind)).toEqual(['founded', 'befriended'])
  expect(await statuses(await ann.openWorkspace(id))).toEqual({ ann: 'owner' })
})

test('a user is invited, joins, is removed and returns, and the profile agrees with the workspace', async () => {
  const { ann, ben, workspace } = await team()
  await workspace.invite(ben.contact)
  expect(await statuses(workspace)).toEqual({ ann: 'owner', ben: 'invited' })
  expect((await ben.node.read(ben.workspaces)).size).toBe(0)

  await ben.accept(workspace.id)
  await eventually(() => statuses(workspace)).toMatchObject({ ben: 'ordinary' })
  expect(await bothSides(ann, workspace, ben)).toEqual({ inWorkspace: true, inProfile: true })

  await workspace.remove(ben.contact.id)
  expect(await statuses(workspace)).toMatchObject({ ben: 'deleted' })
  expect(await bothSides(ann, workspace, ben)).toEqual({ inWorkspace: false, inProfile: false })
  await eventually(async () => (await ben.node.read(ben.workspaces)).size).toBe(0)
  await eventually(() => ben.node.read(workspace.roster.present).catch((error) => error)).toBeInstanceOf(
    AccessDeniedError,
  )

  await workspace.invite(ben.contact)
  await ben.accept(workspace.id)
  await eventually(() => bothSides(ann, workspace, ben)).toEqual({ inWorkspace: true, inProfile: true })
})

test('an acceptance that races with a withdrawal is undone on both sides of the invariant', async () => {
  const { ann, ben, workspace, addresses } = await team()
  await (await workspace.invite(ben.contact)).until('stable')
  await workspace.members()
  await ann.node.disconnect()
  await ben.accept(workspace.id)
  await (await ben.befriend(ann.contact)).until('stable')
  await workspace.remove(ben.contact.id)
  await ann.node.migrate(addresses)
  await ann.node.waitFor(await ben.node.version())

  await eventually(() => bothSides(ann, workspace, ben)).toEqual({ inWorkspace: false, inProfile: false })
  await eventually(() => ben.node.masked()).toEqual([])
})

test("a member neither invites nor removes, and the owner cannot read a member's friends", async () => {
  const { ann, ben, workspace, bens } = await teamWithBen()
  const stranger = { ...ben.contact, id: 'nobody', name: 'cy' }
  await expect(bens.invite(stranger)).rejects.toThrow("Only the workspace's owner")
  await expect(bens.remove(ann.contact.id)).rejects.toThrow("Only the workspace's owner")
  await expect(workspace.invite(ben.contact)).rejects.toThrow('already in the workspace')
  await expect(workspace.remove(ann.contact.id)).rejects.toThrow('cannot be removed')
  await expect(workspace.remove(stranger.id)).rejects.toThrow('never invited')
  await expect(workspace.invite(stranger)).rejects.toThrow(InvalidArgumentError)
  await expect(ben.accept(workspace.id)).rejects.toThrow('no open invitation')
  expect(await statuses(workspace)).toEqual({ ann: 'owner', ben: 'ordinary' })

  const { privateBucket } = await ben.node.read(ben.profile)
  await expect(ann.node.openBucket(privateBucket, { timeoutMs: 300 })).rejects.toThrow(privateBucket)
})

test('a reply with two parents follows both, and the counter follows the log', async () => {
  const { ann, ben, workspace, bens } = await teamWithBen()
  const channel = await workspace.createChannel('roses', 'All about roses')
  const bensChannel = bens.channel('roses')
  const first = (await channel.post('Red?')).value
  const second = (await channel.post('Or white?')).value

  await untilVisible(ben, bensChannel, second)
  const reply = (await bensChannel.post('Both.', { parents: [first.id, second.id] })).value
  await untilVisible(ann, channel, reply)

  expect(reply).toMatchObject({ author: 'ben', parents: [first.id, second.id] })
  expect(await view(ann, (tx) => channel.history(tx))).toEqual([first, second, reply])
  expect(await ann.node.read(channel.count)).toBe(3)
  expect(await view(ann, (tx) => channel.topic(tx))).toBe('All about roses')
})

test('a reply to a message that is not here, and a second channel of one name, leave no trace', async () => {
  const ann = await User.create(await node(), 'ann')
  const workspace = await ann.createWorkspace('Garden')
  const channel = await workspace.createChannel('roses', 'first')

  await expect(channel.post('Yes.', { parents: ['unseen'] })).rejects.toThrow(ChatError)
  await expect(workspace.createChannel('roses', 'second')).rejects.toThrow('exists already')
  expect(await ann.node.read(channel.count)).toBe(0)
  expect(await view(ann, (tx) => channel.topic(tx))).toBe('first')
})

test('history comes by the page, and a reply may answer a message that is pages back', async () => {
  const ann = await User.create(await node(), 'ann')
  const channel = (await ann.createWorkspace('Garden')).channel('roses')
  for (let id = 0; id < 140; id++) await channel.post('more', { id: `${id}` })
  await channel.post('That one.', { id: 'reply', parents: ['0'] })

  const last = await view(ann, (tx) => channel.page(tx, 2))
  const before = await view(ann, (tx) => channel.page(tx, 2, last.earlier))
  expect([...before.entries, ...last.entries].map(({ id }) => id)).toEqual(['137', '138', '139', 'reply'])
})

test('what a member wrote in the wrong shape is left out or given a stand-in', async () => {
  const ann = await User.create(await node(), 'ann')
  const workspace = await ann.createWorkspace('Garden')
  const channel = await workspace.createChannel('roses', '')
  const { bucket } = workspace
  const { value: good } = await channel.post('Fine.')
  await ann.node.update([
    ...[null, { ...good, text: {} }, { ...good, parents: 7 }, { ...good, sentMs: 1e300 }].flatMap((bad) =>
      channel.messages.append(bad),
    ),
    channel.description.assign([]),
    bucket.set('channels').addAll([{}, 'x'.repeat(2000)]),
    bucket.register('about').assign(null),
    bucket.set('listed').add(5),
    bucket.growOnlyMap('listings').register(ann.node.id).assign({ name: {} }),
  ])

  expect(await view(ann, (tx) => channel.history(tx))).toEqual([good])
  expect(await view(ann, (tx) => channel.topic(tx))).toBe('')
  expect(await view(ann, (tx) => workspace.channelNames(tx))).toEqual(['roses'])
  expect(await view(ann, (tx) => workspace.name(tx))).toBe('Workspace')
  expect(await workspace.members()).toMatchObject([{ name: `user ${ann.node.id.slice(-4)}` }])
})

test('a mention is answered once though every node runs the bots', async () => {
  const { ann, ben, workspace, bens } = await teamWithBen()
  const errors = []
  for (const each of [workspace, bens]) onTestFinished(runBots(each, (error) => errors.push(error)))
  const channel = workspace.channel('roses')
  await channel.post('@count', { id: 'first' })
  await untilVisible(ben, bens.channel('roses'), { id: 'first/count' })
  await bens.channel('roses').post('@count me too', { id: 'second' })
  await untilVisible(ann, channel, { id: 'second/count' })

  expect((await view(ann, (tx) => channel.history(tx))).map(({ text }) => text)).toEqual([
    '@count',
    'ann has posted 1 of the last 1 messages.',
    '@count me too',
    'ben has posted 1 of the last 3 messages.',
  ])
  expect(errors).toEqual([])
})
