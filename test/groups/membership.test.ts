import { createGroup, joinGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { engineOf } from '../../src/edge/hosts.ts'
import { inSimulator } from '../stories/simulated.ts'
import { eventually, folder, node, share } from '../support/cluster.ts'
import { gather, groupOf } from '../support/groups.ts'

test('an invite works after its issuer has left, and the newcomer gets what was written before', async () => {
  const { nodes, groups, buckets } = await groupOf(2)
  const newcomer = await node()
  await buckets[0].grant(newcomer.id, 'read')
  await groups[0].transact((tx) => tx.update(buckets[0].log('chat').append('early')))
  const { invite } = groups[0]
  await groups[0].leave()
  await nodes[0].close()

  const group = await joinGroup(newcomer, invite)

  expect(group.id).toBe(groups[1].id)
  expect(group.status.members).toBe(2)
  expect(await newcomer.read((await newcomer.openBucket(buckets[0].id)).log('chat'))).toEqual(['early'])
})

test('nodes that join at the same time all get in, and five of them vote', async () => {
  const founder = await createGroup(await node())
  const others = await Promise.all(Array.from({ length: 6 }, () => node()))

  const groups = await Promise.all(others.map((other) => joinGroup(other, founder.invite)))

  for (const group of [founder, ...groups])
    await eventually(() => group.status).toMatchObject({ members: 7, voters: 5, hasMajority: true })
})

test('a member that is away for longer than the log is kept catches up', async () => {
  const dir = await folder()
  const nodes = [await node(), await node(), await node({ dir })]
  const [group] = await gather(nodes)
  const [bucket] = await share(...nodes)
  const likes = bucket.counter('likes')
  await nodes[2].close()

  let written = 0
  for (; group.status.position < 520; written++) await group.transact((tx) => tx.update(likes.increment(1)))
  const back = await node({ dir })
  const resumed = await joinGroup(back, group.invite)

  const { value } = await resumed.transact(async (tx) => {
    tx.update(likes.increment(1))
    return tx.read(likes)
  })
  expect(value).toBe(written + 1)
})

test('the group goes on without its creator, and when one of the last two leaves', async () => {
  const { nodes, groups, buckets } = await groupOf(3)
  const likes = buckets[1].counter('likes')
  await groups[0].leave()
  await groups[1].transact((tx) => tx.update(likes.increment(1)))
  await groups[1].leave()

  await groups[2].transact((tx) => tx.update(likes.increment(1)))

  expect(groups[2].status).toMatchObject({ members: 1, hasMajority: true })
  expect(await nodes[2].read(likes)).toBe(2)
  await expect(groups[1].transact(() => {})).rejects.toMatchObject({ name: 'ClosedError' })
})

test('a node that has left can join again', async () => {
  const { nodes, groups, buckets } = await groupOf(2)
  await groups[1].leave()
  const alone = await nodes[1].update(buckets[1].log('chat').append('while out'))
  await alone.until('ordered')

  await joinGroup(nodes[1], groups[0].invite)

  await eventually(() => nodes[0].read(buckets[0].log('chat'))).toEqual(['while out'])
})

test('joining needs the invite of that very group', async () => {
  const [host, guest] = [await node(), await node()]
  const old = await createGroup(host)
  const { invite } = old
  await old.leave()
  const group = await createGroup(host)

  await expect(joinGroup(guest, invite, { timeoutMs: 500 })).rejects.toMatchObject({ name: 'UnavailableError' })
  await expect(joinGroup(guest, 'hello')).rejects.toThrow(/not a whole invite/)
  await expect(joinGroup(guest, group.invite.slice(0, -9))).rejects.toThrow(/not a whole invite/)
  expect(group.status.members).toBe(1)

  await joinGroup(guest, ` ${group.invite}\r\n`)
  await expect(createGroup(guest)).rejects.toThrow(/in a group already/)
  await expect(createGroup(await node({ listen: [] }))).rejects.toThrow(/listens nowhere/)
})

test('a member that leaves waits until the last one has saved that, so a crash of that one strands nobody', () =>
  inSimulator(async (world) => {
    const [alice, bob] = await world.nodes(2)
    const [leaving, { invite }] = await world.gather([alice, bob])
    const { store } = (await engineOf(bob)).branch.environment
    const write = store.write.bind(store)
    store.write = (writes) => world.sleep(150).then(() => write(writes))

    await leaving.leave()
    await world.kill(bob)

    const group = await joinGroup(await world.restart(bob), invite)
    await world.eventually(() => group.status).toMatchObject({ members: 1, hasMajority: true })
  }))
