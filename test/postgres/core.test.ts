import { expect, onTestFinished, test, vi } from 'vitest'
import { query } from '../../sim/chaos/postgres.ts'
import { Ledger } from '../../src/server/ledger.ts'
import { core, eventually, folder, node, share } from '../support/cluster.ts'
import { checkpointOften, prunedBy, stampsOf, writeUntilPruned } from '../support/history.ts'
import { disk, holdLock, providePostgres, twins } from './fixtures.ts'

providePostgres()

const brief = { retentionMs: 200 }
const at = (server) => node({ connect: server.addresses })
/** Each row has the ID of the database transaction that wrote it. */
const stampRows = (database) =>
  query(database, "SELECT key, xmin::text FROM colony_records WHERE key LIKE 'ledger/stamp/%' ORDER BY key")

test('two processes stamp without a gap or a repeat, and tell their clients of each other', async () => {
  const { a, b, database } = await twins()
  const nodes = await Promise.all([a, b, a, b].map(at))
  const chat = (await share(...nodes))[0].log('chat')
  const seen = nodes.map(() => [])
  for (const [index, one] of nodes.entries()) one.subscribe(chat, (values) => seen.splice(index, 1, values))
  await eventually(() => nodes[0].status.tail).toBe(0)
  const before = (await stampRows(database)).length

  await Promise.all(
    nodes.map(async (one, index) => {
      for (let count = 0; count < 50; count++)
        await (await one.update(chat.append(index * 50 + count))).until('accepted')
    }),
  )

  await eventually(() => seen.map((values) => new Set(values).size)).toEqual([200, 200, 200, 200])
  for (const values of seen) expect(values).toEqual(seen[0])
  expect(seen[0]).toHaveLength(200)
  const positions = (await stampRows(database)).map(({ key }) => Number.parseInt(key.split('/').at(-1), 16))
  expect(positions).toEqual(Array.from({ length: before + 200 }, (_, index) => index + 1))
  for (const server of [a, b]) await eventually(() => server.status.stable).toEqual({ [a.id]: before + 200 })
})

test('commits that wait for the lock share a database transaction', async () => {
  const { a, database } = await twins()
  const nodes = await Promise.all(Array(8).fill(a).map(at))
  const likes = (await share(...nodes))[0].counter('likes')
  await eventually(() => nodes[0].status.tail).toBe(0)
  const before = (await stampRows(database)).length
  const release = await holdLock(await disk(database))
  const accept = vi.spyOn(Ledger.prototype, 'accept')
  onTestFinished(() => accept.mockRestore())

  const commits = await Promise.all(nodes.map((one) => one.update(likes.increment(1))))
  await eventually(() => accept.mock.calls.flat(2).length).toBe(8)
  release()

  await Promise.all(commits.map((commit) => commit.until('stable')))
  const added = (await stampRows(database)).slice(before)
  expect(added).toHaveLength(8)
  expect(new Set(added.map(({ xmin }) => xmin)).size).toBe(1)
})

test('a peer that one process names is known to both, and the two count as one core towards k', async () => {
  const { a, b, addresses } = await twins({ k: 2 })
  const peer = await core({ k: 2, dir: await folder() })
  const [alice, bob] = [await at(b), await at(peer)]
  const bucket = await alice.createBucket()
  const granted = await bucket.grant(bob.id, 'write')
  await granted.until('accepted')
  await eventually(() => a.status.vector).toEqual(b.status.vector)
  expect([a.status.stable, b.status.stable]).toEqual([{}, {}])

  await Promise.all([a.addPeer(peer.addresses), peer.addPeer(addresses)])

  await granted.until('stable')
  await eventually(() => b.status.peers).toEqual([{ address: peer.addresses[0], connected: true, lag: 0 }])
  await a.close()
  const likes = (await bob.openBucket(bucket.id)).counter('likes')
  for (const one of [alice, bob]) await (await one.update(likes.increment(1))).until('stable')
  for (const one of [alice, bob]) await eventually(() => one.read(likes)).toBe(2)
  expect(peer.status.reachableCores).toBe(2)
})

test('both processes prune, with the keeper at only one of them', async () => {
  checkpointOften()
  const { a, b, database } = await twins(brief)
  const [owner, writer, late] = [await at(a), await at(b), await node()]
  const [bucket] = await share(owner, writer)
  await (await bucket.grant(late.id, 'read')).until('stable')
  const likes = bucket.counter('likes')
  let count = 0

  for (const one of [writer, owner, writer])
    count += await writeUntilPruned({ eventually }, one, likes.increment(1), [a, b])

  expect((await stampRows(database)).length).toBeLessThan(stampsOf(a) - prunedBy(a) / 2)
  await late.migrate(b.addresses)
  for (const one of [owner, writer, late]) await eventually(() => one.read(likes)).toBe(count)
})

test('a core of two processes joins a cluster that has pruned', async () => {
  checkpointOften()
  const old = await core({ ...brief, dir: await folder() })
  const [owner, ...readers] = [await at(old), await node(), await node()]
  const bucket = await owner.createBucket()
  for (const reader of readers) await bucket.grant(reader.id, 'write')
  const likes = bucket.counter('likes')
  let count = 0
  for (let round = 0; round < 2; round++)
    count += await writeUntilPruned({ eventually }, owner, likes.increment(1), [old])
  const { a, b, addresses } = await twins({ ...brief, k: 2 })

  await Promise.all([a.addPeer(old.addresses), old.addPeer(addresses)])

  for (const [index, server] of [a, b].entries()) {
    await readers[index].migrate(server.addresses)
    const opened = await readers[index].openBucket(bucket.id)
    await (await readers[index].update(opened.counter('likes').increment(1))).until('stable')
  }
  count += 2 + (await writeUntilPruned({ eventually }, owner, likes.increment(1), [old, a, b]))
  for (const one of [owner, ...readers]) await eventually(() => one.read(likes)).toBe(count)
})

test('a procedure runs at either process under one grant, over thousands of objects', async () => {
  const names = Array.from({ length: 2000 }, (_, index) => `stock ${index}`)
  const total = async (tx, id, caller) => {
    const bucket = await caller.openBucket(id)
    return (await Promise.all(names.map((name) => tx.read(bucket.counter(name))))).reduce((sum, stock) => sum + stock)
  }
  const { a, b } = await twins({ procedures: { total } })
  const nodes = [await at(a), await at(b)]
  const [bucket] = await share(...nodes)
  await bucket.grant(a.identity, 'read')
  await (await nodes[0].update(names.map((name) => bucket.counter(name).increment(2)))).until('stable')
  await nodes[1].waitFor(await nodes[0].version())

  for (const one of nodes) expect((await one.call('total', bucket.id, { on: a.identity })).value).toBe(4000)
})
