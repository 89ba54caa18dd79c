import { beforeEach, expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'
import { checkpointOften, prunedBy, stampsOf, writeUntilPruned } from '../support/history.ts'

const brief = { retentionMs: 200 }
const entriesIn = ({ messages }) =>
  messages.flatMap((message) => (message.fetched ?? message.advance ?? message).entries ?? [])
const storedEntries = ({ drive }) => [...drive.records.keys()].filter((key) => key.startsWith('journal/entry/')).length

beforeEach(checkpointOften)

story(
  'an increment whose acknowledgement is lost counts once, though the cluster has pruned it when its author returns',
  async (world) => {
    const cores = await world.cores(2, 2, brief)
    const [owner, bob] = await world.nodes(2, { connect: cores[0].addresses })
    const [bucket] = await share(owner, bob)
    const likes = bucket.counter('likes')
    for (const node of [owner, bob]) await node.read(likes)
    const heal = world.part([bob], [cores[0]], 'in')
    const commit = await bob.update(likes.increment(1000))
    await world.eventually(() => owner.read(likes)).toBe(1000)
    await bob.disconnect()
    heal()
    const more = await writeUntilPruned(world, owner, likes.increment(1), cores)
    expect(bob.status.tail).toBe(1)

    await bob.migrate(cores[1].addresses)

    await commit.until('stable')
    const late = await world.node({ connect: cores[1].addresses })
    await bucket.grant(late.id, 'read')
    for (const node of [bob, owner, late]) await world.eventually(() => node.read(likes)).toBe(1000 + more)
    expect(cores[1].status.vector[cores[1].id], 'it must not have been stamped again').toBeUndefined()
  },
)

story('a client that was away for longer than the retention period loses none of its pending work', async (world) => {
  const core = await world.core(brief)
  const border = await world.border({ connect: core.addresses })
  const [owner, bob] = await world.nodes(2, { connect: border.addresses })
  const [bucket] = await share(owner, bob)
  const objects = [bucket.counter('a'), bucket.register('b'), bucket.set('c'), bucket.log('d'), bucket.text('e')]
  const [likes, title, tags, chat, notes] = objects
  const all = (node) => Promise.all(objects.map((object) => node.read(object)))
  await (await owner.update([tags.add('old'), tags.add('kept'), notes.splice(0, 0, 'The end.')])).until('stable')
  await world.eventually(() => bob.read(notes)).toBe('The end.')
  await all(bob)
  await bob.disconnect()
  await bob.update([likes.increment(1000), tags.remove('old'), chat.append('away'), notes.splice(4, 0, 'very ')])
  await bob.close()

  await owner.update([tags.remove('kept'), notes.splice(0, 4, 'A ')])
  const churn = [
    likes.increment(1),
    title.assign('busy'),
    tags.add('new'),
    chat.append('here'),
    notes.splice(0, 0, '>'),
  ]
  const count = await writeUntilPruned(world, owner, churn, [core])
  await world.kill(bob)
  const back = await world.restart(bob)

  for (const node of [back, owner]) {
    await world.eventually(async () => (await all(node))[0]).toBe(1000 + count)
    const [, name, set, log, text] = await all(node)
    expect([name, [...set], text]).toEqual(['busy', ['new'], `${'>'.repeat(count)}A very end.`])
    expect(log.toSorted()).toEqual(['away', ...Array(count).fill('here')])
  }
  expect(entriesIn(world.heardBy(back)).some(({ envelope }) => envelope.isCheckpoint)).toBe(true)
  await world.eventually(() => back.status.tail).toBe(0)
})

story('a core is replaced in a cluster that has pruned, and the last of the old ones is retired', async (world) => {
  const [lost, old] = await world.cores(2, 2, brief)
  const [owner, late] = [await world.node({ connect: old.addresses }), await world.node()]
  const bucket = await owner.createBucket()
  await bucket.grant(late.id, 'read')
  const likes = bucket.counter('likes')
  let count = await writeUntilPruned(world, owner, likes.increment(1), [lost, old])
  await world.kill(lost)
  const join = async (peer) => {
    const added = await world.core({ k: 2, ...brief })
    await Promise.all([added.addPeer(peer.addresses), peer.addPeer(added.addresses)])
    return added
  }

  const second = await join(old)
  await old.removePeer(lost.addresses)
  count += await writeUntilPruned(world, owner, likes.increment(1), [old, second])
  const third = await join(second)
  await owner.migrate(third.addresses)
  await world.eventually(() => stampsOf(third)).toBeGreaterThanOrEqual(stampsOf(old))
  await second.removePeer(old.addresses)
  await old.close()
  count += await writeUntilPruned(world, owner, likes.increment(1), [second, third])

  await late.migrate(third.addresses)
  await world.eventually(async () => late.read((await late.openBucket(bucket.id)).counter('likes'))).toBe(count)
  await world.eventually(() => second.status.peers).toEqual([{ address: third.addresses[0], connected: true, lag: 0 }])
})

test('nothing is pruned that a named peer lacks, or that is younger than the retention period', () =>
  inSimulator(async (world) => {
    const [core, peer] = await world.cores(2, 1, { retentionMs: 60_000 })
    const owner = await world.node({ connect: core.addresses })
    const likes = (await owner.createBucket()).counter('likes')
    const write = async () => {
      for (let count = 0; count < 10; count++) await (await owner.update(likes.increment(1))).until('stable')
    }

    await write()
    await world.sleep(59_000)
    expect([stampsOf(core), prunedBy(core)]).toEqual([12, 0])
    await world.eventually(() => prunedBy(core)).toBe(11)
    await world.kill(peer)
    await write()
    await world.sleep(200_000)
    expect([stampsOf(core), prunedBy(core)]).toEqual([23, 11])

    await world.restart(peer)
    await world.eventually(() => prunedBy(core)).toBe(22)
  }))

test('every journal stays short, and a first read costs the size of the object and not its history', () =>
  inSimulator(async (world) => {
    const core = await world.core(brief)
    const border = await world.border({ connect: core.addresses })
    const [owner, writer, reader, late] = await world.nodes(4, { connect: border.addresses })
    const likes = (await share(owner, writer, reader, late))[0].counter('likes')
    await reader.read(likes)

    for (let count = 0; count < 300; count++) await (await writer.update(likes.increment(1))).until('stable')
    await world.sleep(3000)

    expect(await reader.read(likes)).toBe(300)
    // The creation, three grants, a checkpoint, and the few entries since.
    for (const machine of world.machines) expect(storedEntries(machine)).toBeLessThan(10)
    expect(owner.status.cache.objects, 'a keeper caches nothing for keeping').toBe(1)
    const before = world.heardBy(late).bytes
    expect(await late.read(likes)).toBe(300)
    expect(world.heardBy(late).bytes - before).toBeLessThan(3000)
  }))

test('a first read skips the history that a core still retains', () =>
  inSimulator(async (world) => {
    const core = await world.core()
    const [owner, late] = [await world.node({ connect: core.addresses }), await world.node()]
    const bucket = await owner.createBucket()
    await bucket.grant(late.id, 'read')
    for (let count = 0; count < 100; count++)
      await (await owner.update(bucket.counter('likes').increment(1))).until('stable')
    await world.sleep(11_000)

    await late.migrate(core.addresses)

    expect(await late.read((await late.openBucket(bucket.id)).counter('likes'))).toBe(100)
    expect([prunedBy(core), entriesIn(world.heardBy(late)).length]).toEqual([0, 3])
  }))

test('an open transaction keeps its snapshot while everything under it is pruned', () =>
  inSimulator(async (world) => {
    const core = await world.core(brief)
    const [owner, first] = await world.nodes(2, { connect: core.addresses })
    const [bucket] = await share(owner, first)
    const [cached, anchor, uncached] = ['cached', 'anchor', 'uncached'].map((name) => bucket.counter(name))
    await (await owner.update([cached.increment(5), uncached.increment(5)])).until('stable')
    for (const object of [cached, anchor]) await first.read(object)
    // After a restart the object is on the disk alone.
    await world.kill(first)
    const reader = await world.restart(first)
    await reader.disconnect()
    await reader.update(cached.increment(100))

    await reader.transact(async (tx) => {
      await tx.read(anchor)
      await (await owner.update(cached.increment(1))).until('stable')
      await writeUntilPruned(world, owner, [cached.increment(1), uncached.increment(1)], [core])
      await reader.migrate(core.addresses)
      await world.eventually(() => reader.status.tail).toBe(0)
      await writeUntilPruned(world, owner, [cached.increment(1), uncached.increment(1)], [core])
      await world.sleep(2000)

      expect(await tx.read(cached)).toBe(105)
      await expect(tx.read(uncached)).rejects.toThrow(/older than the core's retention period/)
    })
    expect(await reader.read(cached)).toBe(await owner.read(cached))
  }))

test('with no keeper online nothing is pruned, and one that returns is asked', () =>
  inSimulator(async (world) => {
    const core = await world.core(brief)
    const owner = await world.node({ connect: core.addresses })
    const [writer, unwilling] = [
      await world.node({ connect: core.addresses }),
      await world.node({ connect: core.addresses, keeper: false }),
    ]
    const [bucket] = await share(owner, writer, unwilling)
    await (await bucket.grant(unwilling.id, 'own')).until('stable')
    await owner.disconnect()
    for (let count = 0; count < 20; count++)
      await (await writer.update(bucket.counter('likes').increment(1))).until('stable')
    await world.sleep(5000)
    expect(prunedBy(core)).toBe(0)

    await owner.migrate(core.addresses)

    await world.eventually(() => prunedBy(core)).toBe(24)
  }))

test('a checkpoint passes through a group without a place in its stream, and conflicts with nothing', () =>
  inSimulator(async (world) => {
    const core = await world.core(brief)
    const nodes = await world.nodes(2, { connect: core.addresses })
    const groups = await world.gather(nodes.toReversed())
    const likes = (await share(...nodes))[0].counter('likes')
    await world.eventually(() => groups[0].status.position).toBe(2)
    let runs = 0
    for (let count = 0; count < 10; count++) await (await nodes[1].update(likes.increment(1))).until('ordered')

    await groups[0].transact(async (tx) => {
      runs++
      await tx.read(likes)
      await world.eventually(() => prunedBy(core)).toBeGreaterThan(0)
      tx.update(likes.increment(1))
    })

    expect([runs, groups[0].status.position, await nodes[1].read(likes)]).toEqual([1, 13, 11])
  }))

test('an idle client of a cut-off border reads, in a transaction, an object that the border has pruned', () =>
  inSimulator(async (world) => {
    const core = await world.core()
    const border = await world.border({ connect: core.addresses })
    const [owner, idle] = await world.nodes(2, { connect: border.addresses })
    const [bucket] = await share(owner, idle)
    const [still, busy] = [bucket.counter('still'), bucket.counter('busy')]
    await Promise.all([idle.read(still), owner.read(busy)])
    for (let count = 0; count < 8; count++) await (await owner.update(busy.increment(1))).until('stable')
    await world.sleep(15_000)
    await world.kill(core)

    const { value } = await idle.transact(async (tx) => [await tx.read(still), await tx.read(busy)])

    expect(value).toEqual([0, 8])
  }))
