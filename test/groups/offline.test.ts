import { createGroup, joinGroup } from 'colony-edge/groups'
import { expect } from 'vitest'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'

story('a group plays with no server ever, and later any one member uploads everything', async (world) => {
  const [alice, bob, carol, dave] = await world.nodes(4)
  const groups = await world.gather([alice, bob, carol])
  const [bucket] = await share(alice, bob, carol)
  const moves = bucket.log('moves')
  await bucket.grant(dave.id, 'read')
  const commits = []
  for (const [player, group] of groups.entries()) {
    await world.eventually(() => [alice, bob, carol][player].read(moves)).toHaveLength(player)
    commits.push(await group.transact((tx) => tx.update(moves.append(player))))
  }

  const core = await world.core()
  await carol.migrate(core.addresses)
  await Promise.all(commits.map((commit) => commit.until('stable')))

  await dave.migrate(core.addresses)
  expect(await dave.read((await dave.openBucket(bucket.id)).log('moves'))).toEqual([0, 1, 2])
  for (const member of [alice, bob, carol]) await world.eventually(() => member.status.tail).toBe(0)
})

story(
  'the message of a member that is destroyed before any upload travels with the one that replied',
  async (world) => {
    const [first, second] = await world.cores(2, 2)
    const [a, b, stayer] = await world.nodes(3, { connect: first.addresses })
    const far = await world.nodes(2, { connect: second.addresses })
    const [bucket] = await share(a, b, stayer, ...far)
    const [chat, count] = [bucket.log('chat'), bucket.counter('count')]
    const seen = []
    for (const reader of [a, b, stayer, ...far]) await reader.read(chat)
    for (const reader of [b, stayer, ...far]) reader.subscribe(chat, (messages) => seen.push(messages.join()))
    const [, ofB] = await world.gather([a, b])
    const [farGroup] = await world.gather(far)
    for (const member of [a, b]) await member.disconnect()

    await a.update([chat.append('question'), count.increment(1)])
    await world.eventually(() => b.read(chat)).toEqual(['question'])
    const reply = await b.update([chat.append('answer'), count.increment(1)])
    await world.kill(a, 'silent')
    await ofB.leave()
    expect(await stayer.read(chat)).toEqual([])
    await joinGroup(b, farGroup.invite)

    await reply.until('stable')
    for (const reader of [b, stayer, ...far]) {
      await world.eventually(() => reader.read(chat)).toEqual(['question', 'answer'])
      expect(await reader.read(count)).toBe(2)
    }
    expect(['', 'question', 'question,answer']).toEqual(expect.arrayContaining(seen))
    await world.eventually(() => b.status.tail).toBe(0)
  },
)

story('three devices that last synced at different times with different cores meet offline', async (world) => {
  const cores = await world.cores(3, 1)
  const nodes = []
  for (const core of cores) nodes.push(await world.node({ connect: core.addresses }))
  const [early, left, right] = nodes
  const [bucket] = await share(...nodes)
  const [chat, prize, diary] = [bucket.log('chat'), bucket.register('prize'), bucket.log('diary')]
  await (await early.update(diary.append('monday'))).until('stable')
  for (const node of nodes) await Promise.all([node.read(chat), node.read(prize)])
  await early.read(diary)
  await early.disconnect()
  // With the cores apart, each of the other two gets something that nobody else has.
  const heals = [world.part([cores[1]], [cores[0], cores[2]]), world.part([cores[2]], [cores[0]])]
  await (await left.update([chat.append('left'), diary.append('tuesday')])).until('stable')
  await (await right.update(chat.append('right'))).until('stable')
  for (const node of [left, right]) await node.disconnect()
  await early.update(chat.append('unsent'))
  const isAhead = (a, b) => Object.entries(a.status.base).some(([core, count]) => count > (b.status.base[core] ?? 0))
  expect([isAhead(left, right), isAhead(right, left), isAhead(left, early)]).toEqual([true, true, true])

  const groups = await world.gather(nodes)

  for (const node of nodes) {
    await world.eventually(async () => (await node.read(chat)).toSorted()).toEqual(['left', 'right', 'unsent'])
  }
  const claim = (group, player) =>
    group.transact(async (tx) => {
      const isFree = (await tx.read(prize)) === undefined
      if (isFree) tx.update([prize.assign(player), chat.append('won')])
      return isFree
    })
  const commits = await Promise.all(groups.map(claim))
  expect(commits.filter(({ value }) => value)).toHaveLength(1)
  // Only `early` caches the diary, so nobody present knows it up to the new base.
  await expect(early.read(diary, { timeoutMs: 300 })).rejects.toMatchObject({ name: 'UnavailableError' })
  await early.update(diary.append('wednesday'))
  expect(await early.read(diary, { stale: true })).toEqual(['monday', 'wednesday'])

  for (const heal of heals) heal()
  await right.migrate(cores[0].addresses)
  await world.eventually(() => early.read(diary)).toEqual(['monday', 'tuesday', 'wednesday'])
  await Promise.all(commits.map((commit) => commit.until('stable')))
  const merged = await early.read(chat)
  expect(merged).toHaveLength(4)
  for (const node of nodes) await world.eventually(() => node.read(chat)).toEqual(merged)
})

story('a newcomer gets a bucket from a neighbour, with no server in reach', async (world) => {
  const core = await world.core()
  const [alice, bob] = [await world.node({ connect: core.addresses }), await world.node()]
  const bucket = await alice.createBucket()
  await bucket.grant(bob.id, 'read')
  await alice.read(bucket.text('notes'))
  await (await alice.update(bucket.text('notes').splice(0, 0, 'agenda'))).until('stable')
  await world.kill(core)

  await joinGroup(bob, (await createGroup(alice)).invite)

  expect(await bob.read((await bob.openBucket(bucket.id)).text('notes'))).toBe('agenda')
})
