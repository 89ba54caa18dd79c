import { joinGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'
import { groupOf } from '../support/groups.ts'

story('every member is given the same gapless stream of transactions', async (world) => {
  const nodes = await world.nodes(3)
  const groups = await world.gather(nodes)
  const inputs = (await share(...nodes))[0].log('inputs')
  for (const group of groups) await world.eventually(() => group.status.position).toBe(3)
  const streams = groups.map((group) => {
    const stream = []
    group.on('transaction', ({ position, id, author, effectOn }) =>
      stream.push([position, author, effectOn(inputs), id]),
    )
    return stream
  })

  const play = async (node, player) => {
    for (let tick = 0; tick < 5; tick++) {
      // These two share an envelope, and still take a position each.
      for (const key of ['up', 'left']) node.update(inputs.append(`${player} ${key} ${tick}`))
      await groups[player].transact((tx) => tx.update(inputs.append(`${player} fire ${tick}`)))
    }
  }
  await Promise.all(nodes.map(play))

  await world.eventually(() => streams.map(({ length }) => length)).toEqual([45, 45, 45])
  const [stream] = streams
  expect(streams).toEqual([stream, stream, stream])
  expect(stream.map(([position]) => position)).toEqual(Array.from({ length: 45 }, (_, index) => index + 4))
  for (const [player, { id }] of nodes.entries()) {
    const own = stream.filter(([, author]) => author === id).map(([, , effect]) => effect)
    expect(own).toEqual(
      [0, 1, 2, 3, 4].flatMap((tick) => ['up', 'left', 'fire'].map((key) => [`${player} ${key} ${tick}`])),
    )
  }
})

story('members are told who joins and leaves, and when the majority goes and returns', async (world) => {
  const [alice, bob, carol] = await world.nodes(3)
  const [group] = await world.gather([alice])
  const [roster, majorities] = [[], [true]]
  for (const event of ['join', 'leave']) group.on(event, ({ id }) => roster.push([event, id]))
  await joinGroup(bob, group.invite)
  await (await joinGroup(carol, group.invite)).leave()
  await world.eventually(() => group.status).toMatchObject({ members: 2, hasMajority: true })
  const stop = group.on(
    'status',
    ({ hasMajority }) => hasMajority === majorities.at(-1) || majorities.push(hasMajority),
  )

  await world.kill(bob)
  await world.eventually(() => majorities).toEqual([true, false])
  await joinGroup(await world.restart(bob), group.invite)
  await world.eventually(() => majorities).toEqual([true, false, true])
  stop()
  await group.leave()

  expect(majorities).toHaveLength(3)
  expect(roster.slice(0, 3)).toEqual([
    ['join', bob.id],
    ['join', carol.id],
    ['leave', carol.id],
  ])
})

story('presence reaches the readers of its bucket alone, and goes with its member', async (world) => {
  const [alice, bob, carol] = await world.nodes(3)
  const groups = await world.gather([alice, bob])
  const [bucket] = await share(alice, bob)
  await bucket.grant(carol.id, 'read')
  const watch = (group) => {
    const board = { now: undefined }
    group.presence(bucket, 'cursor').subscribe((others) => {
      board.now = others.map(({ member, value }) => [member.id, value])
    })
    return board
  }
  const ofBob = watch(groups[1])
  const cursor = groups[0].presence(bucket, 'cursor')
  expect(ofBob.now).toEqual([])

  cursor.set({ line: 1 })
  await world.eventually(() => ofBob.now).toEqual([[alice.id, { line: 1 }]])
  const late = await joinGroup(carol, groups[0].invite)
  await carol.openBucket(bucket.id)
  const ofCarol = watch(late)
  await world.eventually(() => ofCarol.now).toEqual([[alice.id, { line: 1 }]])

  await bucket.revoke(carol.id)
  cursor.set({ line: 2 })
  await world.eventually(() => [ofBob.now, ofCarol.now]).toEqual([[[alice.id, { line: 2 }]], []])
  cursor.clear()
  await world.eventually(() => ofBob.now).toEqual([])
  cursor.set({ line: 3 })
  await world.eventually(() => ofBob.now).toHaveLength(1)
  await world.kill(alice, 'silent')
  await world.eventually(() => ofBob.now).toEqual([])
})

test('presence is sealed on the link, and causes no write to any disk', () =>
  inSimulator(async (world) => {
    const [alice, bob] = await world.nodes(2)
    const groups = await world.gather([alice, bob])
    const [bucket] = await share(alice, bob)
    await world.sleep(2000)
    const syncs = () => world.machines.map(({ drive }) => drive.syncs)
    const before = syncs()
    const sent = []
    world.wire.tap.onFrame = (_, message) => sent.push(Buffer.from(message.value.sealed).toString('latin1'))
    let seen
    groups[1].presence(bucket, 'typing').subscribe((others) => (seen = others[0]?.value))

    groups[0].presence(bucket, 'typing').set('a secret draft')

    await world.eventually(() => seen).toBe('a secret draft')
    await world.sleep(2000)
    expect(sent).toEqual([expect.not.stringContaining('secret')])
    expect(syncs()).toEqual(before)
  }))

test('a member that falls behind the trimmed log is told of the jump', () =>
  inSimulator(
    async (world) => {
      const nodes = await world.nodes(3)
      const groups = await world.gather(nodes)
      const likes = (await share(...nodes))[0].counter('likes')
      await world.eventually(() => groups[2].status.position).toBe(3)
      const told = []
      groups[2].on('jump', (jump) => told.push(jump))
      groups[2].on('transaction', ({ position }) => told.push(position))
      const heal = world.part([nodes[2]], nodes.slice(0, 2))
      await world.eventually(() => groups[0].status.members).toBe(2)
      for (let count = 0; count < 20; count++) await groups[0].transact((tx) => tx.update(likes.increment(1)))

      heal()

      await world.eventually(() => groups[0].status).toMatchObject({ members: 3, reachable: 3 })
      await groups[2].transact((tx) => tx.update(likes.increment(1)))
      expect(told).toEqual([{ from: 3, to: 23 }, 24])
      expect(await nodes[2].read(likes)).toBe(21)
      const steps = [...world.machines[0].drive.records.keys()].filter((key) => key.startsWith('group/step/'))
      expect(steps.length).toBeLessThanOrEqual(6)
    },
    { isCramped: true },
  ))

test('a bad event, listener or presence value is refused by name', async () => {
  const { groups, buckets } = await groupOf(1)
  const [group] = groups

  expect(() => group.on('toString', () => {})).toThrow(/"toString" is not an event/)
  expect(() => group.on('join', 'listener')).toThrow(/not a function/)
  expect(() => group.presence('bucket', 'cursor')).toThrow(/not a bucket/)
  expect(() => group.presence(buckets[0], 'cursor').set('x'.repeat(20_000))).toThrow(/presence may take/)
  expect(() => group.presence(buckets[0], 'cursor').set(() => {})).toThrow(
    expect.objectContaining({ name: 'InvalidArgumentError' }),
  )
  await expect(group.migrate(['nowhere'])).rejects.toMatchObject({ name: 'InvalidArgumentError' })
})
