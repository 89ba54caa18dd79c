import { findGroups, joinGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'

// What takes many members, many seconds or a slow link is run in virtual time.

test('a group takes 32 members, of which five vote, and refuses the next', () =>
  inSimulator(async (world) => {
    const [extra, ...nodes] = await world.nodes(33)
    const groups = await world.gather(nodes)
    const prize = (await share(...nodes))[0].register('prize')

    const claim = (group, member) =>
      group.transact(async (tx) => {
        const isFree = (await tx.read(prize)) === undefined
        if (isFree) tx.update(prize.assign(member))
        return isFree
      })
    const commits = await Promise.all(groups.map(claim))

    expect(commits.filter(({ value }) => value)).toHaveLength(1)
    expect(groups[31].status).toMatchObject({ members: 32, voters: 5 })
    await expect(joinGroup(extra, groups[0].invite, { timeoutMs: 2000 })).rejects.toMatchObject({ name: 'LimitError' })
  }))

test('silent voters are voted out, others take their votes, and they rejoin by themselves with their work', () =>
  inSimulator(async (world) => {
    const nodes = await world.nodes(7)
    const groups = await world.gather(nodes)
    const likes = (await share(...nodes))[0].counter('likes')
    const heal = world.part(nodes.slice(0, 2), nodes.slice(2))
    await nodes[0].update(likes.increment(1))

    await world.eventually(() => groups[6].status).toMatchObject({ members: 5, voters: 5 })
    // Four of the first five voters are now gone.
    for (const node of nodes.slice(2, 4)) await world.kill(node)
    await groups[6].transact((tx) => tx.update(likes.increment(1)))
    heal()

    for (const member of [0, 1, 6]) await world.eventually(() => nodes[member].read(likes)).toBe(2)
    await world.eventually(() => groups[0].status).toMatchObject({ members: 5, reachable: 5, hasMajority: true })
  }))

test('a slow member gets its turn at an object that quick ones keep writing', () =>
  inSimulator(async (world) => {
    const nodes = await world.nodes(3)
    const groups = await world.gather(nodes)
    const total = (await share(...nodes))[0].register('total')
    const add = (group, thinkMs) =>
      group.transact(async (tx) => {
        const seen = (await tx.read(total)) ?? 0
        await world.sleep(thinkMs)
        tx.update(total.assign(seen + 1))
      })
    let [isOver, quick] = [false, 0]
    const hurry = async (group) => {
      for (; !isOver; quick++) await add(group, 0)
    }
    const hurrying = groups.slice(0, 2).map(hurry)

    const startMs = world.nowMs()
    for (let count = 0; count < 3; count++) await add(groups[2], 300)
    const tookMs = world.nowMs() - startMs
    isOver = true
    await Promise.all(hurrying)

    expect(tookMs).toBeLessThan(3 * 5 * 300)
    expect(quick).toBeGreaterThan(20)
    await world.eventually(() => nodes[2].read(total)).toBe(quick + 3)
  }))

test('a rerun that hangs holds up no other transaction for long, and no signal at all', () =>
  inSimulator(async (world) => {
    const [alice, bob] = await world.nodes(2)
    const [group] = await world.gather([alice, bob])
    const [bucket] = await share(alice, bob)
    const loseOnce = (name, onRerun, signal) => {
      let runs = 0
      const body = async (tx) => {
        await tx.read(bucket.counter(name))
        await (runs++ ? onRerun() : (await bob.update(bucket.counter(name).increment(1))).until('ordered'))
        tx.update(bucket.counter(name).increment(10))
      }
      return group.transact(body, { signal })
    }
    await new Promise((begun) => void loseOnce('stuck', () => new Promise(begun)))
    const giveUp = new AbortController()
    const abandoned = loseOnce('abandoned', () => {}, giveUp.signal).catch(() => world.nowMs())
    await world.sleep(500)

    giveUp.abort()
    expect(world.nowMs()).toBe(await abandoned)
    await loseOnce('next', () => {})

    expect([await alice.read(bucket.counter('abandoned')), await alice.read(bucket.counter('next'))]).toEqual([1, 11])
  }))

test('a batch that takes ten seconds to cross a slow link is sent once, and its sender is not suspected', () =>
  inSimulator(async (world) => {
    const nodes = await world.nodes(3)
    const groups = await world.gather(nodes)
    const photo = (await share(...nodes))[0].register('photo')
    const reachable = new Set()
    groups[1].on('status', (status) => reachable.add(status.reachable))
    world.wire.throttle(120_000, 100, () => true)
    const startMs = world.nowMs()

    await (await nodes[0].update(photo.assign('x'.repeat(1_000_000)))).until('ordered')

    expect(world.nowMs() - startMs).toBeLessThan(11_000)
    await world.eventually(async () => (await nodes[1].read(photo))?.length).toBe(1_000_000)
    expect([...reachable].filter((count) => count < 3)).toEqual([])
  }))

test('a neighbour that never answers a fetch delays a read, and does not block it', () =>
  inSimulator(async (world) => {
    const core = await world.core()
    const [alice, bob] = await world.nodes(2, { connect: core.addresses })
    const likes = (await share(alice, bob))[0].counter('likes')
    await bob.read(likes)
    await (await bob.update(likes.increment(1))).until('stable')
    await world.gather([alice, bob])
    await world.eventually(() => alice.status.base).toEqual(bob.status.base)
    const { wire } = world
    const copiesOf = wire.copiesOf.bind(wire)
    let [message, dropped] = [undefined, 0]
    wire.tap.onFrame = (link, sent) => (message = link.self === 'host2' ? sent : undefined)
    wire.copiesOf = (link, frame) => {
      message = undefined
      const copies = copiesOf(link, frame)
      return message?.type === 'fetched' && ++dropped ? 0 : copies
    }

    expect(await alice.read(likes)).toBe(1)
    expect(dropped).toBe(1)
  }))

test('conflicts do not make later transactions larger', () =>
  inSimulator(async (world) => {
    const nodes = await world.nodes(2)
    const groups = await world.gather(nodes)
    const total = (await share(...nodes))[0].register('total')
    const add = (group) => group.transact(async (tx) => tx.update(total.assign(((await tx.read(total)) ?? 0) + 1)))
    const sizes = []
    world.wire.tap.onFrame = (_, { message }) => message?.type === 'preAccept' && sizes.push(message.value.batch.length)

    for (let round = 0; round < 60; round++) await Promise.all(groups.map(add))

    expect(sizes.length, 'there must have been conflicts').toBeGreaterThan(160)
    expect(Math.max(...sizes.slice(-10))).toBeLessThan(Math.max(...sizes.slice(0, 10)) + 100)
  }))

test('discovery lists a group, and finds its members after all have changed their addresses', () =>
  inSimulator(
    async (world) => {
      const [stranger, ...nodes] = await world.nodes(3)
      const [{ id, invite }] = await world.gather(nodes, { name: 'chess' })
      const likes = (await share(...nodes))[0].counter('likes')
      expect(await findGroups(stranger)).toEqual([{ id, name: 'chess', members: 2 }])
      for (const node of nodes) await world.kill(node)
      for (const machine of world.machines) machine.move()

      const back = await Promise.all(nodes.map((node) => world.restart(node)))
      const groups = await Promise.all(back.map((node) => joinGroup(node, invite)))

      await groups[0].transact((tx) => tx.update(likes.increment(1)))
      await world.eventually(() => back[1].read(likes)).toBe(1)
    },
    { discovers: true },
  ))

story('an invite that names only its issuer works after the issuer has left', async (world) => {
  const [issuer, bob, late] = await world.nodes(3)
  const [group] = await world.gather([issuer])
  const { invite } = group
  const ofBob = await joinGroup(bob, invite)
  await group.leave()

  const joined = await joinGroup(late, invite)

  expect(joined.id).toBe(ofBob.id)
  expect(joined.members.map(({ id }) => id)).toEqual([bob.id, late.id])
  await expect(findGroups(late)).rejects.toThrow(/Discovery is off/)
})
