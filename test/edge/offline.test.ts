import { once } from 'node:events'
import { cp } from 'node:fs/promises'
import { createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { core, eventually, folder, node, share } from '../support/cluster.ts'
import { proxy } from '../support/proxy.ts'

test('a node restarts with no network, shows all that it showed, and delivers its work later', async () => {
  const server = await core()
  const dir = await folder()
  const before = await node({ dir, connect: server.addresses })
  const bob = await node({ connect: server.addresses })
  const [, bucket] = await share(bob, before)
  await bob.update(bucket.log('chat').append('from bob'))
  await eventually(() => before.read(bucket.log('chat'))).toEqual(['from bob'])
  await before.disconnect()
  await before.update(bucket.log('chat').append('offline'))
  await before.close()

  const after = await node({ dir })
  const chat = (await after.openBucket(bucket.id)).log('chat')
  expect(after.id).toBe(before.id)
  expect(await after.read(chat)).toEqual(['from bob', 'offline'])
  await after.update(chat.append('after the restart'))
  await after.migrate(server.addresses)

  await eventually(() => bob.read(chat)).toEqual(['from bob', 'offline', 'after the restart'])
  await eventually(() => after.status.tail).toBe(0)
})

test('a copied folder repeats nothing and loses nothing', async () => {
  const server = await core()
  const [dir, copy] = [await folder(), await folder()]
  const original = await node({ dir })
  const likes = (await original.createBucket()).counter('likes')
  await original.update(likes.increment(1))
  await original.close()
  await cp(dir, copy, { recursive: true })

  const twins = [await node({ dir, connect: server.addresses }), await node({ dir: copy, connect: server.addresses })]
  await twins[0].update(likes.increment(10))
  await twins[1].update(likes.increment(100))

  for (const twin of twins) await eventually(() => twin.read(likes)).toBe(111)
})

test('offline, an object that was never fetched can be written but is not read as empty', async () => {
  const server = await core()
  const [alice, bob] = [await node({ connect: server.addresses }), await node({ connect: server.addresses })]
  const [bucket] = await share(alice, bob)
  const chat = bucket.log('chat')
  await (await alice.update(chat.append('first'))).until('stable')
  await bob.read(bucket.counter('something else'))
  await bob.disconnect()

  await bob.update(chat.append('second'))
  await expect(bob.read(chat)).rejects.toMatchObject({
    name: 'UnavailableError',
    message: expect.stringMatching(/log "chat".*no server link/),
  })

  await bob.migrate(server.addresses)
  expect(await bob.read(chat)).toEqual(['first', 'second'])
})

test('a fresh node that asks before its link is up waits for it, and is never told that the data is empty', async () => {
  const server = await core()
  const uplink = await proxy(server)
  uplink.cut()
  const alice = await node({ connect: server.addresses })
  const bob = await node({ connect: uplink.addresses })
  const bucket = await alice.createBucket()
  await bucket.grant(bob.id, 'read')
  await (await alice.update(bucket.counter('n').increment(7))).until('stable')

  await expect(bob.openBucket(bucket.id, { timeoutMs: 300 })).rejects.toThrow(/no server could be reached/)
  const reading = bob.openBucket(bucket.id).then((opened) => bob.read(opened.counter('n')))
  uplink.heal()

  expect(await reading).toBe(7)
})

test('retries slow down when a server drops each connection, and the status gives the reason', async () => {
  const times = []
  const rude = createServer((socket) => {
    times.push(performance.now())
    socket.destroy()
  })
  await once(rude.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => rude.close())
  const address = `/ip4/127.0.0.1/tcp/${rude.address().port}`
  const alice = await node({ connect: [address] })

  await eventually(() => times.length).toBeGreaterThanOrEqual(7)

  // The sixth delay is at least half of 50 ms doubled five times. A slow machine only makes it longer.
  expect(times[6] - times[5]).toBeGreaterThanOrEqual(790)
  expect(alice.status).toMatchObject({ state: 'connecting', reason: expect.stringContaining(address) })
})

test('after a lost reply both sides converge, and then nothing more is stamped or kept', async () => {
  const server = await core()
  const uplink = await proxy(server)
  const [alice, bob] = [await node({ connect: uplink.addresses }), await node({ connect: server.addresses })]
  const [bucket] = await share(alice, bob)
  const likes = bucket.counter('likes')
  await Promise.all([alice.read(likes), bob.read(likes)])

  uplink.down.hold()
  await Promise.all([alice.update(likes.increment(1)), bob.update(likes.increment(10))])
  await eventually(() => bob.read(likes)).toBe(11)
  const { vector } = server.status
  uplink.cut()
  uplink.heal()

  await eventually(() => alice.status).toMatchObject({ base: vector, tail: 0 })
  expect(await alice.read(likes)).toBe(11)
  expect(server.status.vector).toEqual(vector)
})

test('closing saves first, ends what waits, and refuses further calls', async () => {
  const alice = await node({ dir: await folder() })
  const likes = (await alice.createBucket()).counter('likes')
  const commit = await alice.update(likes.increment(1))
  const waiting = commit.until('stable').catch(({ name }) => name)

  await alice.close()

  await commit.until('saved')
  expect(await waiting).toBe('ClosedError')
  await expect(alice.read(likes)).rejects.toMatchObject({ name: 'ClosedError' })
  await expect(alice.update(likes.increment(1))).rejects.toMatchObject({ name: 'ClosedError' })
})
