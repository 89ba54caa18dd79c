import { join } from 'node:path'
import { createGroup, joinGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { border, core, eventually, folder, link, node } from './support/cluster.ts'

test('the whole public API works together, over real links and disks', async () => {
  const data = await folder()
  const eu = await core({ dir: join(data, 'eu'), k: 2 })
  const us = await core({ dir: join(data, 'us'), k: 2 })
  await link(eu, us)
  const office = await border({ dir: join(data, 'office'), connect: eu.addresses })
  const alice = await node({ dir: join(data, 'alice'), connect: [...office.addresses, ...us.addresses] })
  const bob = await node({ connect: us.addresses })

  const team = await alice.createBucket()
  const shared = await team.grant(bob.id, 'write')
  await shared.until('stable')
  const bobsTeam = await bob.openBucket(team.id)
  expect(alice.status).toMatchObject({ state: 'connected', server: office.addresses[0], k: 2 })

  const likes = team.counter('likes')
  const owner = team.register('owner')
  const chat = team.log('general')
  await alice.update(likes.increment(1))
  const commit = await alice.transact(async (tx) => {
    const seen = await tx.read(likes)
    tx.update([
      chat.append({ text: `${seen} likes` }),
      team.set('tags').add('news'),
      team.text('notes').splice(0, 0, 'hi'),
    ])
    return seen
  })
  expect(commit.value).toBe(1)
  for (const stage of ['saved', 'ordered', 'accepted', 'stable']) await commit.until(stage)
  // Bob's core learns that it is stable by a message of its own.
  await eventually(() => bob.read(bobsTeam.log('general'))).toEqual([{ text: '1 likes' }])
  expect(await bob.read(bobsTeam.set('tags'))).toEqual(new Set(['news']))

  const shown = []
  const unsubscribe = alice.subscribe(team.text('notes'), (text) => shown.push(text))
  await eventually(() => shown).toEqual(['hi'])
  await bob.update(bobsTeam.text('notes').splice(2, 0, '!'))
  await eventually(() => shown).toEqual(['hi', 'hi!'])
  unsubscribe()

  const group = await createGroup(alice)
  const bobsGroup = await joinGroup(bob, group.invite)
  await group.transact(async (tx) => {
    if ((await tx.read(owner)) === undefined) tx.update(owner.assign('alice'))
  })
  await eventually(() => bob.read(bobsTeam.register('owner'))).toBe('alice')
  await bobsGroup.leave()
  await eventually(() => group.status).toMatchObject({ members: 1, hasMajority: true })

  await alice.disconnect()
  const offline = await group.transact((tx) => tx.update(likes.increment(1)))
  expect(alice.status.state).toBe('disconnected')
  await alice.migrate(us.addresses)
  await offline.until('stable')
  expect(alice.status.server).toBe(us.addresses[0])
  await eventually(() => bob.read(bobsTeam.counter('likes'))).toBe(2)

  await team.revoke(bob.id)
  await eventually(() => bob.read(bobsTeam.counter('likes')).catch(({ name }) => name)).toBe('AccessDeniedError')
})
