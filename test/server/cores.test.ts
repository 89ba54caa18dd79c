import { expect, test } from 'vitest'
import { core, cores, eventually, folder, link, node, share } from '../support/cluster.ts'
import { proxy, wired } from '../support/proxy.ts'

const stamps = (server) => Object.values(server.status.vector).reduce((sum, count) => sum + count, 0)

test('an increment whose acknowledgement is lost counts once, though two cores stamp it', async () => {
  const [first, second] = [await core(), await core()]
  const wire = await wired([first, second])
  const uplink = await proxy(first)
  const alice = await node({ connect: [...uplink.addresses, ...second.addresses] })
  const bob = await node({ connect: second.addresses })
  const [bucket] = await share(alice, bob)
  const likes = bucket.counter('likes')
  await eventually(() => alice.status.tail).toBe(0)
  await bob.read(likes)
  const before = stamps(first)

  wire(0, 1).cut()
  uplink.down.hold()
  const commit = await alice.update(likes.increment(1))
  await eventually(() => stamps(first)).toBe(before + 1)
  uplink.cut()
  await commit.until('stable')
  wire(0, 1).heal()

  await eventually(() => [stamps(first), stamps(second)]).toEqual([before + 2, before + 2])
  await eventually(() => bob.status.base).toEqual(second.status.vector)
  expect([await alice.read(likes), await bob.read(likes)]).toEqual([1, 1])
})

test('a node hands its work to another core when the one that accepted it dies before it replicates', async () => {
  const [doomed, second, third] = [await core({ k: 2 }), await core({ k: 2 }), await core({ k: 2 })]
  const wire = await wired([doomed, second, third])
  const alice = await node({ connect: [...doomed.addresses, ...second.addresses] })
  const bob = await node({ connect: third.addresses })
  const [bucket] = await share(alice, bob)
  wire(0, 1).cut()
  wire(0, 2).cut()

  const commit = await alice.update(bucket.log('chat').append('hello'))
  await commit.until('accepted')
  await doomed.close()

  await commit.until('stable')
  expect(alice.status.server).toBe(second.addresses[0])
  await eventually(() => bob.read(bucket.log('chat'))).toEqual(['hello'])
})

test("cores relay each other's entries, and learn of each other's disks, along a chain", async () => {
  const [west, middle, east] = [await core({ k: 3 }), await core({ k: 3 }), await core({ k: 3 })]
  await link(west, middle)
  await link(middle, east)
  const alice = await node({ connect: west.addresses })
  const bob = await node({ connect: east.addresses })
  const [bucket] = await share(alice, bob)

  await (await alice.update(bucket.counter('n').increment(5))).until('stable')

  await eventually(() => bob.read(bucket.counter('n'))).toBe(5)
})

test('with fewer than K cores nothing becomes stable, and both the core and its clients say so', async () => {
  const lonely = await core({ k: 2 })
  const alice = await node({ connect: lonely.addresses })
  const bucket = await alice.createBucket()
  const commit = await alice.update(bucket.counter('n').increment(1))
  await commit.until('accepted')

  expect(lonely.status).toMatchObject({ k: 2, reachableCores: 1 })
  expect(lonely.status.stable).toEqual({})
  expect(alice.status).toMatchObject({ k: 2, reachableCores: 1 })
  await link(lonely, await core({ k: 2 }))
  await commit.until('stable')
  await eventually(() => alice.status).toMatchObject({ reachableCores: 2, tail: 0 })
})

test('a core sends its journal only to a core that it has named', async () => {
  const [home, stranger] = [await core(), await core()]
  const alice = await node({ connect: home.addresses })
  const bucket = await alice.createBucket()
  await (await alice.update(bucket.counter('n').increment(1))).until('stable')

  await stranger.addPeer(home.addresses)
  await eventually(() => stranger.status.peers[0].reason).toMatch(/must name this core as its peer/)
  expect(stamps(stranger)).toBe(0)
  await home.addPeer(stranger.addresses)
  await eventually(() => stranger.status.vector).toEqual(home.status.vector)
})

test('a restarted core has its ID, its address, its peers and its data', async () => {
  const dir = await folder()
  const [before, other] = [await core({ dir, k: 2 }), await core({ k: 2 })]
  await link(before, other)
  const alice = await node({ connect: before.addresses })
  const bob = await node()
  const bucket = await alice.createBucket()
  await bucket.grant(bob.id, 'read')
  await (await alice.update(bucket.counter('n').increment(1))).until('stable')
  const { id, addresses } = before
  await before.close()

  const after = await core({ dir, k: 2 })
  expect([after.id, after.addresses]).toEqual([id, addresses])
  await (await alice.update(bucket.counter('n').increment(1))).until('stable')
  await bob.migrate(addresses)
  expect(await bob.read((await bob.openBucket(bucket.id)).counter('n'))).toBe(2)
})

test('a core that lacks what a node has seen turns it away, and the node works on and tries the next', async () => {
  const [home, empty] = [await core(), await core()]
  const alice = await node({ connect: home.addresses })
  const likes = (await alice.createBucket()).counter('likes')
  await (await alice.update(likes.increment(1))).until('stable')
  await alice.read(likes)

  await alice.migrate(empty.addresses)
  expect(alice.status).toMatchObject({ state: 'connecting', reason: expect.stringMatching(/lacks transactions/) })
  const commit = await alice.update(likes.increment(1))
  expect(await alice.read(likes)).toBe(2)
  await alice.migrate([...empty.addresses, ...home.addresses])
  await commit.until('stable')
  expect(stamps(empty)).toBe(0)
})

test('a client gets nothing for objects outside its interest set, yet sees no effect before its cause', async () => {
  const [server] = await cores(1, 1)
  const uplink = await proxy(server)
  const alice = await node({ connect: server.addresses })
  const bob = await node({ connect: uplink.addresses })
  const [bucket] = await share(alice, bob)
  await bob.read(bucket.register('pointer'))
  const before = uplink.down.bytes

  const big = 'x'.repeat(200_000)
  await alice.update(bucket.register('attachment').assign(big))
  await alice.update(bucket.register('pointer').assign('see the attachment'))
  await eventually(() => bob.read(bucket.register('pointer'))).toBe('see the attachment')

  expect(uplink.down.bytes - before).toBeLessThan(5000)
  expect(await bob.read(bucket.register('attachment'))).toBe(big)
})

test('bad options are refused by name, and leave the folder free', async () => {
  const dir = await folder()
  await expect(core({ dir, k: 0 })).rejects.toThrow(/k is "0"/)
  const server = await core({ dir })
  await expect(server.addPeer([])).rejects.toThrow(/no address/)
  await expect(server.addPeer(['/ip4/127.0.0.1/tcp/1'])).rejects.toThrow(/\/p2p\/ ID/)
  await expect(server.addPeer(server.addresses)).rejects.toThrow(/another core's/)
  await server.close()
  await expect(node({ dir })).rejects.toThrow(/belongs to a "core"/)
})
