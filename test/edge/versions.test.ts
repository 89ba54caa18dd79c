import { expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { core, node, share } from '../support/cluster.ts'
import { checkpointOften, prunedBy, writeUntilPruned } from '../support/history.ts'

story(
  "a version makes another device wait until it has seen as much, the author's unsent work included",
  async (world) => {
    const [near, far] = await world.cores(2, 2)
    const office = await world.border({ connect: far.addresses })
    const [phone, laptop] = [
      await world.node({ connect: near.addresses }),
      await world.node({ connect: office.addresses }),
    ]
    const [bucket] = await share(phone, laptop)
    const [draft, unread] = [bucket.register('draft'), bucket.counter('never read here')]
    await laptop.read(draft)
    await phone.disconnect()
    await phone.update(draft.assign('from the phone'))
    await phone.update(unread.increment(1))
    const version = await phone.version()

    await expect(laptop.waitFor(version, { timeoutMs: 300 })).rejects.toMatchObject({ name: 'UnavailableError' })
    const waiting = laptop.waitFor(version, { timeoutMs: 40_000 })
    await phone.migrate(near.addresses)
    await waiting

    expect(await laptop.read(draft, { timeoutMs: 0 })).toBe('from the phone')
    await (await phone.update(unread.increment(1))).until('stable')
    await laptop.waitFor(await phone.version())
    expect(laptop.status.base).toEqual(phone.status.base)
  },
)

story(
  'a member waits for a version from its group with no server, and for one from outside through the sync point',
  async (world) => {
    const [alice, bob, outsider] = await world.nodes(3)
    await world.gather([alice, bob])
    const [bucket] = await share(alice, bob)
    await bucket.grant(outsider.id, 'write')
    await alice.update(bucket.log('chat').append('inside'))
    await bob.waitFor(await alice.version())
    expect(await bob.read(bucket.log('chat'))).toEqual(['inside'])

    const server = await world.core()
    for (const client of [alice, outsider]) await client.migrate(server.addresses)
    await outsider.openBucket(bucket.id)
    const commit = await outsider.update(bucket.counter('elsewhere').increment(1))
    await bob.waitFor(await outsider.version())

    await commit.until('stable')
    expect(bob.status.base).toEqual(outsider.status.base)
  },
)

story('objects read at an earlier version as they did then, on any device', async (world) => {
  checkpointOften()
  const server = await world.core({ retentionMs: 40_000 })
  const office = await world.border({ connect: server.addresses })
  const [alice, bob] = await world.nodes(2, { connect: office.addresses })
  const [bucket] = await share(alice, bob)
  const [notes, edits] = [bucket.text('notes'), bucket.counter('edits')]
  const versions = []
  for (const letter of 'abcdefghij') {
    const commit = await alice.update([notes.splice(versions.length, 0, letter), edits.increment(1)])
    // Half are taken while the edit is still in the tail.
    if (versions.length % 2) await commit.until('stable')
    versions.push(await alice.version())
  }
  await alice.update(notes.splice(0, 10))

  for (const reader of [alice, bob]) {
    for (const [index, at] of versions.entries()) {
      const { value } = await reader.transact((tx) => Promise.all([tx.read(notes), tx.read(edits)]), { at })
      expect(value).toEqual(['abcdefghij'.slice(0, index + 1), index + 1])
    }
  }
  expect(bob.status.cache.objects, 'such reads cache nothing').toBe(1)
  expect(await alice.read(notes)).toBe('')
})

test('a version is readable after a checkpoint has replaced it on the device, until the core prunes it', () =>
  inSimulator(async (world) => {
    checkpointOften()
    const server = await world.core({ retentionMs: 20_000 })
    const alice = await world.node({ connect: server.addresses })
    const likes = (await alice.createBucket()).counter('likes')
    await (await alice.update(likes.increment(7))).until('stable')
    const at = await alice.version()
    for (let count = 0; count < 10; count++) await (await alice.update(likes.increment(1))).until('stable')
    await world.sleep(8000)
    await alice.disconnect()

    await expect(alice.read(likes, { at })).rejects.toMatchObject({ name: 'UnavailableError' })
    await alice.migrate(server.addresses)
    expect([await alice.read(likes, { at }), prunedBy(server)]).toEqual([7, 0])

    await writeUntilPruned(world, alice, likes.increment(1), [server])
    await expect(alice.read(likes, { at })).rejects.toThrow(/older than the core's retention period/)
  }))

test('a node knows its own version after a restart with no server', () =>
  inSimulator(async (world) => {
    const server = await world.core()
    const alice = await world.node({ connect: server.addresses })
    const likes = (await alice.createBucket()).counter('likes')
    const commit = await alice.update(likes.increment(1))
    const at = await alice.version()
    await commit.until('stable')
    await (await alice.update(likes.increment(1))).until('stable')
    for (const host of [server, alice]) await world.kill(host)

    expect(await (await world.restart(alice)).read(likes, { at })).toBe(1)
  }))

test('a bad version, a write at a version and a bad retention period are refused by name', async () => {
  const alice = await node()
  const likes = (await alice.createBucket()).counter('likes')
  await alice.update(likes.increment(1))
  const at = await alice.version()
  await alice.update(likes.increment(1))

  for (const bad of ['yesterday', at.slice(0, -3), 7])
    await expect(alice.waitFor(bad)).rejects.toThrow(/is not a version/)
  await expect(alice.transact((tx) => tx.update(likes.increment(1)), { at })).rejects.toThrow(/can only read/)
  await expect(core({ retentionMs: '30d' })).rejects.toThrow(/retentionMs is "30d"/)
  expect([await alice.read(likes, { at }), await alice.read(likes)]).toEqual([1, 2])
})
