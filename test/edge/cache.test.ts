import { expect, test } from 'vitest'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { border, node, share } from '../support/cluster.ts'

const range = (count) => [...Array(count).keys()]

/** A bucket with registers 0 to `count` - 1, each of which holds its number. */
async function library(world, count, ...readers) {
  const core = await world.core()
  const owner = await world.node({ connect: core.addresses })
  const bucket = await owner.createBucket()
  for (const reader of readers) await bucket.grant(reader.id, 'write')
  const item = (index) => bucket.register(`${index}`)
  await (await owner.update(range(count).map((index) => item(index).assign(index)))).until('stable')
  return { core, owner, bucket, item }
}

/** Those of the registers that the node can read with no server. */
async function cachedOf(reader, item, count) {
  await reader.disconnect()
  const values = await Promise.all(range(count).map((index) => reader.read(item(index)).catch(() => undefined)))
  return range(count).filter((index) => values[index] !== undefined)
}

story('the least recently used go, and what is pinned, subscribed or being sent stays', async (world) => {
  const reader = await world.node({ cacheObjects: 10 })
  const { core, item } = await library(world, 11, reader)
  await reader.migrate(core.addresses)
  await reader.pin(item(0))
  await new Promise((resolve) => reader.subscribe(item(1), resolve))
  for (const index of [2, 3, 4, 5, 6, 7, 8, 3]) await reader.read(item(index))
  await reader.disconnect()
  await (await reader.update(item(2).assign('unsent'))).until('saved')

  // Asking for an object is enough to give it a place.
  await reader.read(item(9)).catch(() => {})

  await world.eventually(() => reader.status.cache.objects).toBe(9)
  expect(await cachedOf(reader, item, 9)).toEqual([0, 1, 2, 3, 6, 7, 8])
})

story('eviction unsubscribes, a pin outlasts a restart, and an evicted object comes back whole', async (world) => {
  const first = await world.node({ cacheObjects: 3 })
  const { core, owner, item } = await library(world, 30, first)
  await first.migrate(core.addresses)
  await first.pin(item(0))
  await world.kill(first)
  const reader = await world.restart(first)
  await reader.migrate(core.addresses)
  for (const index of range(30).slice(1)) expect(await reader.read(item(index))).toBe(index)
  await world.eventually(() => reader.status.cache.objects).toBeLessThanOrEqual(3)
  const isUnwatched = ({ advance }) => advance?.unwatched.includes(item(1).key)
  await world.eventually(() => world.heardBy(reader).messages.some(isUnwatched)).toBe(true)
  const before = world.heardBy(reader).bytes

  await owner.update([item(1).assign('x'.repeat(20_000)), item(0).assign('news')])

  await world.eventually(() => reader.read(item(0))).toBe('news')
  expect(world.heardBy(reader).bytes - before).toBeLessThan(2000)
  expect(await reader.read(item(1))).toHaveLength(20_000)
  await reader.unpin(item(0))
  for (const index of [2, 3, 4]) await reader.read(item(index))
  await world.eventually(() => reader.status.cache.objects).toBeLessThanOrEqual(3)
  expect(await cachedOf(reader, item, 1)).toEqual([])
})

test('a client that opens 10,000 objects through a border leaves both with a small cache and a small disk', () =>
  inSimulator(async (world) => {
    const core = await world.core()
    const office = await world.border({ connect: core.addresses, cacheBytes: 100_000 })
    const [owner, reader] = [
      await world.node({ connect: core.addresses }),
      await world.node({ connect: office.addresses, cacheObjects: 200 }),
    ]
    const [bucket] = await share(owner, reader)
    const records = () => [1, 3].map((machine) => world.machines[machine].drive.records.size)

    for (const batch of range(40)) {
      const items = range(250).map((index) => bucket.register(`${batch} ${index}`))
      await (await owner.update(items.map((item) => item.assign(batch)))).until('stable')
      await reader.waitFor(await owner.version())
      expect(await Promise.all(items.map((item) => reader.read(item)))).toEqual(items.map(() => batch))
    }
    await world.sleep(2000)

    expect(reader.status.cache.objects).toBeLessThanOrEqual(200)
    expect(office.status.cache.bytes).toBeLessThanOrEqual(100_000)
    expect(Math.max(...records())).toBeLessThan(1200)
  }))

test('a group stops being sent what none of its members caches any more', () =>
  inSimulator(async (world) => {
    const [syncPoint, member] = [await world.node(), await world.node({ cacheObjects: 3 })]
    const { core, owner, item } = await library(world, 10, syncPoint, member)
    await syncPoint.migrate(core.addresses)
    await world.gather([syncPoint, member])
    await syncPoint.read(item(0))
    for (const index of range(10)) await member.read(item(index))
    await world.sleep(2000)
    const before = world.heardBy(syncPoint).bytes

    await owner.update([item(1).assign('x'.repeat(20_000)), item(0).assign('news')])

    await world.eventually(() => syncPoint.read(item(0))).toBe('news')
    expect(world.heardBy(syncPoint).bytes - before).toBeLessThan(5000)
  }))

test('an update of two objects that do not both fit in the cache commits over a slow link', () =>
  inSimulator(async (world) => {
    const writer = await world.node({ cacheBytes: 3000 })
    const { core, owner, bucket } = await library(world, 1, writer)
    const texts = [bucket.text('a'), bucket.text('b')]
    await (await owner.update(texts.map((text) => text.splice(0, 0, 'x'.repeat(4000))))).until('stable')
    await writer.migrate(core.addresses)
    await writer.read(texts[0])
    world.wire.latencyMs = () => 200

    const committing = writer.update(texts.map((text) => text.splice(0, 0, '>'))).then(() => 'committed')

    expect(await Promise.race([committing, world.sleep(20_000)])).toBe('committed')
  }))

test('a border forgets the buckets of clients that have gone', () =>
  inSimulator(async (world) => {
    const core = await world.core()
    const office = await world.border({ connect: core.addresses, cacheObjects: 5 })
    const [visitor, regular] = await world.nodes(2, { connect: office.addresses })
    const likes = (await regular.createBucket()).counter('likes')
    for (const _ of range(20)) await visitor.read((await visitor.createBucket()).counter('likes'))
    await world.eventually(() => office.status.cache.objects).toBe(41)

    await visitor.disconnect()

    await world.eventually(() => office.status.cache.objects).toBeLessThanOrEqual(5)
    await (await regular.update(likes.increment(1))).until('stable')
    expect(await regular.read(likes)).toBe(1)
  }))

test('a bound that is no whole number is refused by name', async () => {
  await expect(node({ cacheObjects: 0 })).rejects.toThrow(/cacheObjects is "0"/)
  await expect(node({ cacheObjects: 1e6 })).rejects.toThrow(/from 1 to 90000/)
  await expect(node({ keeper: 'no' })).rejects.toThrow(/keeper is "no"/)
  await expect(border({ cacheBytes: '1 GB' })).rejects.toThrow(/cacheBytes is "1 GB"/)
})
