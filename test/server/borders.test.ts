import { expect, test } from 'vitest'
import { border, core, cores, eventually, folder, node, share } from '../support/cluster.ts'
import { proxy } from '../support/proxy.ts'

test('nested borders carry updates both ways', async () => {
  const top = await core()
  const outer = await border({ connect: top.addresses })
  const inner = await border({ connect: outer.addresses })
  const deep = await node({ connect: inner.addresses })
  const high = await node({ connect: top.addresses })
  const [bucket] = await share(deep, high)
  const chat = bucket.log('chat')

  await (await deep.update(chat.append('up'))).until('stable')
  await eventually(() => high.read(chat)).toEqual(['up'])
  await high.update(chat.append('down'))

  await eventually(() => deep.read(chat)).toEqual(['up', 'down'])
  await eventually(() => [inner.status.tail, outer.status.tail]).toEqual([0, 0])
})

test('a border fetches an object once for all its clients, and serves it while cut off', async () => {
  const top = await core()
  const uplink = await proxy(top)
  const office = await border({ connect: uplink.addresses })
  const writer = await node({ connect: top.addresses })
  const readers = [
    await node({ connect: office.addresses }),
    await node({ connect: office.addresses }),
    await node({ connect: office.addresses }),
  ]
  const [bucket] = await share(writer, ...readers)
  const big = 'x'.repeat(100_000)
  await (await writer.update(bucket.register('file').assign(big))).until('stable')
  const before = uplink.down.bytes

  expect(await readers[0].read(bucket.register('file'))).toBe(big)
  expect(await readers[1].read(bucket.register('file'))).toBe(big)
  expect(uplink.down.bytes - before).toBeLessThan(110_000)

  uplink.cut()
  await eventually(() => readers[2].status.reachableCores).toBe(0)
  expect(await readers[2].read(bucket.register('file'))).toBe(big)
  await expect(readers[2].read(bucket.register('other'), { timeoutMs: 200 })).rejects.toMatchObject({
    name: 'UnavailableError',
  })
})

test('a cut-off border keeps what it is given, shows it to nobody, and forwards it after a restart', async () => {
  const top = await core()
  const dir = await folder()
  const office = await border({ dir, connect: top.addresses })
  const alice = await node({ connect: office.addresses })
  const bob = await node({ connect: office.addresses })
  const [bucket] = await share(alice, bob)
  const chat = bucket.log('chat')
  await bob.read(chat)
  await eventually(() => office.status.tail).toBe(0)

  await office.migrate([])
  await alice.update(chat.append('left with the border'))
  await eventually(() => office.status.tail).toBe(1)
  await alice.close()
  expect(await bob.read(chat)).toEqual([])
  await office.close()
  await border({ dir, connect: top.addresses })

  await eventually(() => bob.read(chat)).toEqual(['left with the border'])
})

test('a border migrates with its subtree', async () => {
  const [first, second] = await cores(2, 1)
  const office = await border({ connect: first.addresses })
  const inside = await node({ connect: office.addresses })
  const outside = await node({ connect: second.addresses })
  const [bucket] = await share(inside, outside)
  await inside.read(bucket.counter('n'))

  await office.migrate(second.addresses)
  await first.close()
  await outside.update(bucket.counter('n').increment(1))
  await (await inside.update(bucket.counter('n').increment(1))).until('stable')

  for (const reader of [inside, outside]) await eventually(() => reader.read(bucket.counter('n'))).toBe(2)
})

test("a border catches up with a node that comes from a core with a later base than the border's", async () => {
  const top = await core()
  const office = await border({ connect: top.addresses })
  await eventually(() => top.status.clients).toBe(1)
  const alice = await node({ connect: top.addresses })
  const likes = (await alice.createBucket()).counter('likes')
  await (await alice.update(likes.increment(1))).until('stable')

  await alice.migrate(office.addresses)

  expect(alice.status.server).toBe(office.addresses[0])
  await (await alice.update(likes.increment(1))).until('stable')
  expect(await alice.read(likes)).toBe(2)
})

test('a border withholds what it has cached from a client without the right', async () => {
  const top = await core()
  const office = await border({ connect: top.addresses })
  const alice = await node({ connect: office.addresses })
  const uplink = await proxy(office)
  const mallory = await node({ connect: uplink.addresses })
  const bucket = await alice.createBucket()
  await (await alice.update(bucket.register('file').assign('x'.repeat(100_000)))).until('stable')

  await expect(mallory.read(bucket.register('file'), { timeoutMs: 1000 })).rejects.toMatchObject({
    name: 'AccessDeniedError',
  })
  expect(uplink.down.bytes).toBeLessThan(20_000)
})
