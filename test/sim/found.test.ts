import { joinGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'
import { share } from '../support/cluster.ts'

// Faults that random runs have found, each cut down to a story that does not depend on a seed.

const dayMs = 86_400_000

test.each([50 * dayMs, -50 * dayMs])("a core's clock jumps by %i ms, and its clients can still fetch", (skewMs) =>
  inSimulator(async (world) => {
    const core = await world.core()
    const border = await world.border({ connect: core.addresses })
    const nodes = [await world.node({ connect: core.addresses }), await world.node({ connect: border.addresses })]
    const [bucket] = await share(...nodes)
    await (await nodes[1].update(bucket.counter('likes').increment(1))).until('stable')

    world.machines[0].skewMs = skewMs

    for (const [index, node] of nodes.entries()) {
      expect(await node.read(bucket.counter(`at once ${index}`))).toBe(0)
      await world.sleep(10_000)
      expect(await node.read(bucket.counter('likes'))).toBe(1)
    }
  }),
)

test('a node that is admitted only as its join times out hands the seat back', async () => {
  const outcomes = new Set()
  for (let timeoutMs = 10; timeoutMs <= 120; timeoutMs += 5) {
    await inSimulator(async (world) => {
      const [alice, bob] = await world.nodes(2)
      const [group] = await world.gather([alice])
      let wasAdmitted = false
      group.on('join', () => (wasAdmitted = true))

      const hasJoined = await joinGroup(bob, group.invite, { timeoutMs }).then(
        () => true,
        () => false,
      )

      await world.sleep(2000)
      expect(group.status).toMatchObject({ members: hasJoined ? 2 : 1, hasMajority: true })
      outcomes.add(hasJoined ? 'joined' : wasAdmitted ? 'handed back' : 'never admitted')
    })
  }
  expect([...outcomes]).toEqual(['never admitted', 'handed back', 'joined'])
})

test('in a strict bucket, a write is not masked by one that arrives after its commit and before it is saved', async () => {
  let races = 0
  for (let seed = 1; seed <= 60; seed++) {
    const story = async (world) => {
      const core = await world.core()
      const [ann, temp, other] = await world.nodes(3, { connect: core.addresses })
      const bucket = await ann.createBucket({ strict: true })
      for (const { id } of [other, temp]) await bucket.grant(id, 'write')
      const [own, theirs] = [bucket.counter('own'), (await temp.openBucket(bucket.id)).counter('theirs')]
      const shown = []
      ann.subscribe(own, (value) => shown.push(value))
      await Promise.all([ann.read(own), temp.read(theirs)])

      // A second revocation holds the write up for longer, so that it is not even sealed when the other arrives.
      const revoking = (seed % 2 ? [temp] : [temp, other]).map(({ id }) => bucket.grant(id, 'read'))
      await world.sleep(1)
      const commit = await ann.update(own.increment(1))
      await world.sleep(seed % 15)
      await temp.update(theirs.increment(1))
      await Promise.all([...revoking, commit.until('stable')])
      await world.sleep(1000)

      const late = await world.node({ connect: core.addresses })
      await (await bucket.grant(late.id, 'read')).until('stable')
      expect(await late.read((await late.openBucket(bucket.id)).counter('own')), `seed ${seed}`).toBe(1)
      if ((await ann.read(bucket.counter('theirs'))) === 0) races++
      expect(shown, `seed ${seed}`).toEqual([0, 1])
    }
    await inSimulator(story, { seed })
  }
  expect(races).toBeGreaterThan(0)
})

test('a member that was voted out of a group that all have left asks for the way ever less often, and can re-form', () =>
  inSimulator(async (world) => {
    const [ann, ben, dan] = await world.nodes(3)
    const [anns, bens, dans] = await world.gather([ann, ben, dan])
    const heal = world.part([ben], [ann, dan])
    await world.eventually(() => dans.status.reachable).toBe(2)
    await dans.leave()
    heal()
    // It hears that it is out, and the last member leaves before it is let in again.
    await world.eventually(() => bens.status.members).toBe(1)
    const healAgain = world.part([ben], [ann, dan])
    await anns.leave()
    healAgain()
    await world.sleep(90_000)

    const before = world.heardBy(ann).bytes
    await world.sleep(60_000)

    const proofBytes = 32
    expect((world.heardBy(ann).bytes - before) / proofBytes).toBeOneOf([1, 2])
    expect((await bens.reform()).status).toMatchObject({ members: 1, hasMajority: true })
  }))
