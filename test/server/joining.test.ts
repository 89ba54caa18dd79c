import { beforeEach, expect, test } from 'vitest'
import { lowerLimit } from '../net/fixtures.ts'
import { inSimulator } from '../stories/simulated.ts'
import { checkpointOften, prunedBy, stampsOf, writeUntilPruned } from '../support/history.ts'

const put = async (node, operations) => (await node.update(operations)).until('stable')

/** Looks often enough to stop between two entries. */
async function stopAt(world, holds) {
  while (!holds()) await world.sleep(0.05)
}

beforeEach(checkpointOften)

test('a core that restarts while it joins a pruned cluster serves no version with a gap', () =>
  inSimulator(async (world) => {
    const old = await world.core({ retentionMs: 200 })
    const [owner, late] = [await world.node({ connect: old.addresses }), await world.node()]
    const bucket = await owner.createBucket()
    await bucket.grant(late.id, 'read')
    const likes = bucket.counter('likes')
    await put(owner, likes.increment(1))
    const at = await owner.version()
    for (let count = 0; count < 3; count++) await put(owner, likes.increment(1))
    // These come between the checkpoint's base and its stamp.
    for (let count = 0; count < 20; count++) await put(owner, bucket.counter(`other ${count}`).increment(1))
    await world.eventually(() => prunedBy(old)).toBeGreaterThan(0)
    lowerLimit('batchBytes', 1)
    const first = await world.core()
    await Promise.all([first.addPeer(old.addresses), old.addPeer(first.addresses)])
    await stopAt(world, () => stampsOf(first) >= prunedBy(old))

    await world.kill(first)
    const added = await world.restart(first)
    await world.eventually(() => stampsOf(added)).toBe(stampsOf(old))

    await late.migrate(added.addresses)
    await late.openBucket(bucket.id)
    await expect(late.read(likes, { at })).rejects.toThrow(/has been pruned/)
    expect(await late.read(likes)).toBe(4)
  }))

test('a core that is half way through joining does not make a healthy one wait for what it lacks itself', () =>
  inSimulator(async (world) => {
    const [ahead, healthy] = await world.cores(2, 1, { retentionMs: 200 })
    const [owner, client] = [
      await world.node({ connect: ahead.addresses }),
      await world.node({ connect: healthy.addresses }),
    ]
    const [bucket, own] = [await owner.createBucket(), await client.createBucket()]
    await writeUntilPruned(world, owner, bucket.counter('likes').increment(1), [ahead])
    await world.sleep(2000)
    world.part([ahead], [healthy])
    lowerLimit('batchBytes', 1)
    for (let count = 0; count < 30; count++) await put(owner, bucket.counter(`other ${count}`).increment(1))
    const added = await world.core()
    for (const peer of [ahead, healthy])
      await Promise.all([added.addPeer(peer.addresses), peer.addPeer(added.addresses)])
    await stopAt(world, () => added.status.vector[ahead.id] >= healthy.status.vector[ahead.id] + 3)

    world.part([ahead], [added])
    await world.sleep(20_000)

    expect(added.status.vector[ahead.id]).toBeLessThan(ahead.status.vector[ahead.id])
    expect(client.status.state).toBe('connected')
    await put(client, own.counter('likes').increment(1))
  }))
