import { joinGroup } from 'colony-edge/groups'
import { expect } from 'vitest'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'

const noMajority = { name: 'NoMajorityError' }

story(
  'in a 3/2 split only the larger side commits in the group, and all local work merges afterwards',
  async (world) => {
    const nodes = await world.nodes(5)
    const groups = await world.gather(nodes)
    const [bucket] = await share(...nodes)
    const [prize, chat] = [bucket.register('prize'), bucket.log('chat')]
    // The creator is on the smaller side.
    const heal = world.part(nodes.slice(0, 2), nodes.slice(2))
    for (const group of groups.slice(0, 2)) await world.eventually(() => group.status.hasMajority).toBe(false)

    const claim = (member) => groups[member].transact((tx) => tx.update(prize.assign(member)))
    await Promise.all([0, 1].map((member) => expect(claim(member)).rejects.toMatchObject(noMajority)))
    await claim(4)
    const commits = await Promise.all(
      nodes.map((node, member) => node.transact((tx) => tx.update(chat.append(member)))),
    )
    await world.eventually(async () => (await nodes[2].read(chat)).toSorted()).toEqual([2, 3, 4])
    expect([await nodes[0].read(chat), await nodes[0].read(prize)]).toEqual([[0], undefined])
    heal()

    await Promise.all(commits.map((commit) => commit.until('ordered')))
    await world.eventually(async () => (await nodes[2].read(chat)).toSorted()).toEqual([0, 1, 2, 3, 4])
    const merged = await nodes[2].read(chat)
    for (const node of nodes) {
      await world.eventually(() => node.read(chat)).toEqual(merged)
      expect(await node.read(prize)).toBe(4)
    }
  },
)

story(
  'in a group of two, one restarts from its disk and it resumes; one leaves and the other goes on',
  async (world) => {
    const [alice, bob] = await world.nodes(2)
    const [group] = await world.gather([alice, bob])
    const likes = (await share(alice, bob))[0].counter('likes')
    const like = (tx) => tx.update(likes.increment(1))
    await group.transact(like)
    await world.kill(bob)

    await world.eventually(() => group.status.hasMajority).toBe(false)
    await expect(group.transact(like, { timeoutMs: 200 })).rejects.toMatchObject(noMajority)
    const local = await alice.transact(like)
    const back = await world.restart(bob)
    const resumed = await joinGroup(back, group.invite)
    await local.until('ordered')
    await resumed.transact(like)
    for (const reader of [alice, back]) await world.eventually(() => reader.read(likes)).toBe(3)
    expect(resumed.status.members).toBe(2)

    await group.leave()
    await resumed.transact(like)
    expect(resumed.status).toMatchObject({ members: 1, hasMajority: true })
    expect([await alice.read(likes), await back.read(likes)]).toEqual([3, 4])
  },
)

story('members that have lost the majority for good re-form, and end up in one new group', async (world) => {
  const nodes = await world.nodes(5)
  const groups = await world.gather(nodes, { name: 'chess' })
  const chat = (await share(...nodes))[0].log('chat')
  await (await nodes[0].update(chat.append('before'))).until('ordered')
  for (const node of nodes) await world.eventually(() => node.read(chat)).toEqual(['before'])
  for (const node of nodes.slice(0, 3)) await world.kill(node)
  await nodes[3].update(chat.append('stranded'))

  const reformed = await Promise.all(groups.slice(3).map((group) => group.reform()))

  expect(reformed[0].id).toBe(reformed[1].id)
  expect(reformed[0].id).not.toBe(groups[3].id)
  expect(reformed[0].name).toBe('chess')
  await world.eventually(() => nodes[4].read(chat)).toEqual(['before', 'stranded'])
  await reformed[1].transact((tx) => tx.update(chat.append('after')))
  await world.eventually(() => nodes[3].read(chat)).toEqual(['before', 'stranded', 'after'])
})

story('a member that leaves while another is down does not take the majority with it', async (world) => {
  const nodes = await world.nodes(3)
  const groups = await world.gather(nodes)
  const likes = (await share(...nodes))[0].counter('likes')
  await world.kill(nodes[2])
  await world.eventually(() => groups[0].status.reachable).toBe(2)

  await groups[0].leave()

  await groups[1].transact((tx) => tx.update(likes.increment(1)))
  const back = await world.restart(nodes[2])
  await joinGroup(back, groups[1].invite)
  await world.eventually(() => back.read(likes)).toBe(1)
  await world.eventually(() => groups[1].status).toMatchObject({ members: 2, reachable: 2 })
})

story('a try at an invite that leads nowhere does not cost a restarted node its seat', async (world) => {
  const [alice, bob, stranger] = await world.nodes(3)
  const [group] = await world.gather([alice, bob])
  const likes = (await share(alice, bob))[0].counter('likes')
  const [{ invite: stale }] = await world.gather([stranger])
  for (const node of [stranger, bob]) await world.kill(node)
  const back = await world.restart(bob)

  await expect(joinGroup(back, stale, { timeoutMs: 200 })).rejects.toMatchObject({ name: 'UnavailableError' })

  await (await joinGroup(back, group.invite)).transact((tx) => tx.update(likes.increment(1)))
  await world.eventually(() => alice.read(likes)).toBe(1)
})

story('a join that is aborted as it is admitted leaves no voter behind', async (world) => {
  const [alice, bob] = await world.nodes(2)
  const [group] = await world.gather([alice])
  const giveUp = new AbortController()
  group.on('join', () => giveUp.abort(new Error('changed my mind')))

  await expect(joinGroup(bob, group.invite, { signal: giveUp.signal })).rejects.toThrow('changed my mind')

  await world.eventually(() => group.status).toMatchObject({ members: 1, hasMajority: true })
})
