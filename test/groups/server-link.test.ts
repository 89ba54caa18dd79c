import { joinGroup } from 'colony-edge/groups'
import { expect } from 'vitest'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'

story('a group holds one server link, and migrates as a whole to another core and to a border', async (world) => {
  const [first, second] = await world.cores(2, 2)
  const border = await world.border({ connect: first.addresses })
  const nodes = await world.nodes(3, { connect: first.addresses })
  const groups = await world.gather(nodes)
  const likes = (await share(...nodes))[0].counter('likes')
  const clients = () => [first, second, border].map(({ status }) => status.clients)
  const like = async () => (await nodes[2].update(likes.increment(1))).until('stable')
  await world.eventually(clients).toEqual([2, 0, 0])
  expect(nodes.map(({ status }) => status.state).sort()).toEqual(['connected', 'delegated', 'delegated'])

  for (const [server, expected] of [
    [second, [1, 1, 0]],
    [border, [1, 0, 1]],
  ]) {
    const inFlight = like()
    await groups[1].migrate(server.addresses)
    await Promise.all([inFlight, like()])
    await world.eventually(clients).toEqual(expected)
    for (const group of groups) await world.eventually(() => group.status.server).toBe(server.addresses[0])
  }

  for (const node of nodes) await world.eventually(() => node.read(likes)).toBe(4)
  await groups[2].leave()
  await world.eventually(() => nodes[2].status.server).toBe(first.addresses[0])
})

story('a miss is served by a neighbour while the server says nothing', async (world) => {
  const core = await world.core()
  const [alice, bob] = await world.nodes(2, { connect: core.addresses })
  const [ofAlice, ofBob] = await share(alice, bob)
  await alice.read(ofAlice.log('chat'))
  await (await alice.update(ofAlice.log('chat').append('cached next door'))).until('stable')
  const [, group] = await world.gather([alice, bob])
  await world.eventually(() => group.status.server).toBeDefined()
  await world.eventually(() => bob.status.base).toEqual(alice.status.base)
  world.part([core], [alice, bob])

  expect(await bob.read(ofBob.log('chat'), { timeoutMs: 8000 })).toEqual(['cached next door'])
  expect(alice.status.state, 'the silent link must not have been given up yet').toBe('connected')
})

story('a border with no key is a voter and the sync point', async (world) => {
  const core = await world.core()
  const border = await world.border({ connect: core.addresses })
  const [alice, bob] = await world.nodes(2)
  const groups = await world.gather([alice, bob, border])
  const [bucket] = await share(alice, bob)
  const chat = bucket.log('chat')
  const effects = []
  groups[2].on('transaction', (ordered) => {
    try {
      effects.push(ordered.effectOn(chat))
    } catch (error) {
      effects.push(error.name)
    }
  })
  await world.kill(bob)

  const commit = await groups[0].transact((tx) => tx.update(chat.append('two of three')))

  await commit.until('stable')
  expect(groups[0].members.map(({ isVoter, isReachable }) => [isVoter, isReachable])).toEqual([
    [true, true],
    [true, false],
    [true, true],
  ])
  expect(groups[2].status.isSyncPoint).toBe(true)
  expect(effects.at(-1)).toBe('UnavailableError')
})

story('a pause keeps outside updates out until it ends, and uploads go on', async (world) => {
  const core = await world.core()
  const [alice, bob, outsider, newcomer] = await world.nodes(4, { connect: core.addresses })
  const chat = (await share(alice, bob, outsider, newcomer))[0].log('chat')
  for (const node of [alice, bob, outsider]) await node.read(chat)
  const groups = await world.gather([alice, bob])

  await groups[1].pauseUpdates()
  await (await outsider.update(chat.append('outside'))).until('stable')
  await (await bob.update(chat.append('inside'))).until('accepted')
  await world.eventually(() => outsider.read(chat)).toHaveLength(2)
  await groups[0].transact((tx) => tx.update(chat.append('still inside')))

  expect(groups[0].status.isPaused).toBe(true)
  for (const node of [alice, bob]) await world.eventually(() => node.read(chat)).toEqual(['inside', 'still inside'])
  await groups[0].resumeUpdates()
  for (const node of [alice, bob]) await world.eventually(() => node.read(chat)).toContain('outside')

  await joinGroup(newcomer, groups[0].invite)
  await groups[1].pauseUpdates()
  await groups[1].leave()
  await world.eventually(() => groups[0].status.isPaused).toBe(false)
})
