import { beforeEach, describe, expect, test } from 'vitest'
import { engineOf } from '../../src/edge/hosts.ts'
import { lowerLimit } from '../net/fixtures.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { checkpointOften, writeUntilPruned } from '../support/history.ts'
import { put, stable, sync, team } from './team.ts'

beforeEach(checkpointOften)

/** Commits until the reader's journals have shrunk, which only a checkpoint does. Resolves to how often it did. */
async function writeUntilCheckpoint(world, writer, operations, reader) {
  let [count, most] = [0, 0]
  const hasShrunk = async () => {
    await put(writer, operations)
    count++
    most = Math.max(most, reader.status.cache.bytes)
    return reader.status.cache.bytes < most
  }
  await world.eventually(hasShrunk).toBe(true)
  return count
}

describe.each([false, true])('with strict set to %s', (strict) => {
  story(
    'a checkpoint that holds a masked write is dropped, by readers, borders and late joiners',
    async (world) => {
      const { core, connect, nodes, bucket, joinLate } = await team(world, ['write', 'keep', 'write'], {
        strict,
        retentionMs: 20_000,
      })
      const [alice, bob, keeper, carol] = nodes
      const likes = bucket.counter('likes')
      const border = await world.border({ connect })
      await carol.migrate(border.addresses)
      await put(bob, likes.increment(1000))
      await sync(...nodes)
      const seen = []
      carol.subscribe(likes, (value) => seen.push(value))
      await alice.disconnect()
      await bucket.revoke(bob.id)
      const count = await writeUntilCheckpoint(world, bob, likes.increment(1), carol)
      await sync(bob, carol)
      await put(carol, likes.increment(100_000))
      expect(await carol.read(likes)).toBe(101_000 + count)

      await alice.migrate(connect)
      await sync(...nodes)

      const expected = strict ? 1000 : 101_000
      await world.eventually(() => seen.at(-1)).toBe(expected)
      for (const node of [alice, keeper, await joinLate()]) expect(await node.read(likes)).toBe(expected)
      expect(core.status.pruned).toEqual({})
      await world.eventually(() => bob.masked()).toHaveLength(count)
    },
    { seeds: 2 },
  )
})

story('a revocation masks nothing below the horizon, whichever core stamps it', async (world) => {
  const cores = await world.cores(2, 2, { retentionMs: 200 })
  const [alice, bob, keeper] = await world.nodes(3, { connect: cores[0].addresses })
  const bucket = await alice.createBucket()
  const likes = bucket.counter('likes')
  await bucket.grant(bob.id, 'write')
  await stable(bucket.grant(keeper.id, 'keep'))
  for (const node of [bob, keeper]) await node.openBucket(bucket.id)
  await alice.disconnect()
  const revocation = await bucket.revoke(bob.id)
  const count = await writeUntilPruned(world, bob, likes.increment(1), cores)
  await bob.disconnect()
  await bob.update(likes.increment(1000))

  await alice.migrate(cores[1].addresses)
  await revocation.until('stable')
  await bob.migrate(cores[0].addresses)
  await sync(alice, bob, keeper)

  const kept = await alice.read(likes)
  expect(kept).toBeGreaterThan(0)
  expect(kept).toBeLessThanOrEqual(count)
  expect(await keeper.read(likes)).toBe(kept)
  await world.eventually(async () => (await bob.masked()).at(-1)?.operations[0].value).toBe(1000)
})

test('a strict bucket still masks a late reply once its trace has been pruned', () =>
  inSimulator(async (world) => {
    const { core, connect, nodes, bucket, chat, joinLate } = await team(world, ['write', 'write'], {
      strict: true,
      retentionMs: 500,
    })
    const [alice, bob, carol] = nodes
    for (const node of [bob, carol]) await node.read(chat).then(() => node.disconnect())
    const groups = await world.gather([bob, carol])
    await bob.update(chat.append('masked'))
    await sync(bob, carol)
    for (const group of groups.toReversed()) await group.leave()
    await carol.update(chat.append('a reply'))
    await stable(bucket.revoke(bob.id))
    await bob.migrate(connect)
    await sync(alice, bob)
    await writeUntilPruned(world, alice, bucket.counter('likes').increment(1), [core])

    await carol.migrate(connect)
    await sync(alice, carol)

    for (const node of [alice, carol, await joinLate()]) expect(await node.read(chat)).toEqual([])
  }))

test('a node keeps only the latest of its stable work, and all that is masked', () =>
  inSimulator(async (world) => {
    lowerLimit('keptWorkBytes', 2000)
    const { connect, nodes, bucket, chat } = await team(world, ['write'])
    const [alice, bob] = nodes
    const kept = () => [...world.machines[2].drive.records.keys()].filter((key) => key.startsWith('work/kept')).length
    for (let count = 0; count < 20; count++) await put(bob, chat.append(count))
    expect(kept()).toBeLessThan(6)
    await bob.disconnect()
    for (let count = 0; count < 20; count++) await (await bob.update(chat.append(count))).until('saved')
    await stable(bucket.revoke(bob.id))

    await bob.migrate(connect)
    await world.eventually(() => bob.status.tail).toBe(0)

    expect([(await alice.read(chat)).length, (await bob.masked()).length]).toEqual([20, 20])
    await bob.discard(await bob.masked())
    expect(kept()).toBeLessThan(6)
  }))

test('a transaction keeps its verdicts when the horizon comes to spare a write', () =>
  inSimulator(async (world) => {
    const { core, nodes, bucket, chat } = await team(world, ['write'], { retentionMs: 0 })
    const [alice, bob] = nodes
    const likes = bucket.counter('likes')
    await Promise.all([alice.read(chat), alice.read(likes), bob.read(chat), bob.read(likes)])
    await alice.disconnect()
    await bucket.revoke(bob.id)
    await put(bob, [chat.append('final'), likes.increment(1)])
    await world.sleep(1000)
    // Alice hears of the write before the core hears of the revocation.
    const { mirror } = (await engineOf(alice)).branch
    mirror.tail.after = function* () {}
    await alice.migrate(core.addresses)
    await alice.waitFor(await bob.version())

    const { value } = await alice.transact(async (tx) => {
      const first = await tx.read(chat)
      delete mirror.tail.after
      await put(alice, bucket.counter('other').increment(1))
      return [first, await tx.read(likes)]
    })

    expect([value, await alice.read(likes)]).toEqual([[[], 0], 1])
  }))

test('work whose entries have been pruned is never handed back as certainly masked', () =>
  inSimulator(async (world) => {
    const { core, connect, nodes, bucket } = await team(world, ['write'], { retentionMs: 200 })
    const [alice, bob] = nodes
    const likes = bucket.counter('likes')
    const heal = world.part([bob], [core], 'in')
    await bob.update(likes.increment(1000))
    await world.eventually(() => alice.read(likes)).toBe(1000)
    await bob.disconnect()
    await bob.update(likes.increment(1_000_000))
    await bucket.revoke(bob.id)
    await writeUntilPruned(world, alice, likes.increment(1), [core])

    heal()
    await bob.migrate(connect)

    const summary = async () =>
      (await bob.masked()).map(({ isCertain, operations }) => [operations[0].value, isCertain])
    await world.eventually(summary).toEqual([
      [1000, false],
      [1_000_000, true],
    ])
  }))

test('a read at a version is refused, not emptied, if the server sends a checkpoint that the reader must doubt', () =>
  inSimulator(async (world) => {
    const { core, nodes, bucket } = await team(world, ['write', 'keep'], { retentionMs: 200 })
    const [alice, bob] = nodes
    const likes = bucket.counter('likes')
    await alice.disconnect()
    await bucket.revoke(bob.id)
    await writeUntilPruned(world, bob, likes.increment(1), [core])
    // The core is not told of the revocation.
    ;(await engineOf(alice)).branch.mirror.tail.after = function* () {}
    await alice.migrate(core.addresses)

    const reading = alice.read(likes, { at: await bob.version(), timeoutMs: 3000 })

    await expect(reading).rejects.toMatchObject({ name: 'UnavailableError' })
  }))
