import { createGroup, joinGroup } from 'colony-edge/groups'
import fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { noVote } from '../../groups/ordering/voter.ts'
import { Records } from '../../groups/records.ts'
import { getOrCreate } from '../../src/base/collections.ts'
import { openDisk } from '../../src/platform/node-disk.ts'
import { Store } from '../../src/store/store.ts'
import { decode, encode } from '../../src/wire/codec.ts'
import { border, core, eventually, folder, link, node } from '../support/cluster.ts'
import { checkpointOften, writeUntilPruned } from '../support/history.ts'
import { fuzzFormat } from './arbitraries.ts'

/** Most codecs of records are private to their owners, so they are collected, with real values, as stores use them. */
function collectRecords() {
  const found = { byCodec: new Map(), kinds: new Set() }
  const note = (codec, key, value) => {
    found.kinds.add(
      key
        .split('/')
        .filter((piece) => /^[a-z]+$/.test(piece) && !/^[a-f]{12,}$/.test(piece))
        .join('/'),
    )
    getOrCreate(found.byCodec, codec, () => []).push(decode(codec, encode(codec, value)))
  }
  const { getMany, scan } = Store.prototype
  onTestFinished(() => vi.restoreAllMocks())
  vi.spyOn(Store.prototype, 'getMany').mockImplementation(async function (keys, codec) {
    const values = await getMany.call(this, keys, codec)
    for (const [index, value] of values.entries()) if (value !== undefined) note(codec, keys[index], value)
    return values
  })
  vi.spyOn(Store.prototype, 'scan').mockImplementation(async function (range, codec) {
    const pairs = await scan.call(this, range, codec)
    for (const [key, value] of pairs) note(codec, key, value)
    return pairs
  })
  return found
}

test('the decoder of every kind of stored record survives junk', async () => {
  const { byCodec, kinds } = collectRecords()
  const [coreDir, nodeDir] = [await folder(), await folder()]
  checkpointOften()
  const server = await core({ dir: coreDir, retentionMs: 100 })
  await link(server, await core())
  const alice = await node({ dir: nodeDir, connect: server.addresses })
  const { invite } = await createGroup(alice)
  const team = await alice.createBucket()
  const likes = team.counter('likes')
  const bobsDir = await folder()
  const bob = await node({ dir: bobsDir, connect: server.addresses })
  await team.grant(bob.id, 'write')
  await bob.openBucket(team.id)
  await bob.disconnect()
  await bob.update(likes.increment(1))
  await team.revoke(bob.id)
  await bob.migrate(server.addresses)
  await eventually(async () => [(await bob.masked()).length, bob.status.tail]).toEqual([1, 0])
  await bob.discard(await bob.masked())
  await bob.close()
  await node({ dir: bobsDir })
  await writeUntilPruned({ eventually }, alice, likes.increment(1), [server])
  await alice.read(likes)
  await server.close()
  await (await alice.update(likes.increment(1))).until('ordered')
  await alice.close()
  const [reopened, joiner] = [await core({ dir: coreDir }), await core()]
  await link(reopened, joiner)
  await eventually(() => joiner.status.vector).toEqual(reopened.status.vector)
  await joinGroup(await node({ dir: nodeDir }), invite)
  // A vote is stored only while its instance is undecided.
  const store = await Store.open(await openDisk(undefined), 'node')
  const records = new Records(store)
  await store.write(records.putOutput(1, { votes: [{ owner: 0, n: 1, vote: noVote }] }))
  await records.votes(1)
  await store.close()

  const expected = ['format', 'identity', 'host/key', 'base', 'cache', 'tail', 'journal/entry', 'peer', 'stable/vector']
  expected.push(...['id', 'state', 'stamp'].map((kind) => `ledger/${kind}`))
  expected.push(...['membership', 'snapshot', 'standing', 'step', 'vote'].map((kind) => `group/${kind}`))
  expected.push(
    'usage',
    'covered',
    'journal/latest',
    'journal/unpruned',
    'ledger/floor',
    'ledger/horizon',
    'work/kept',
    'work/mark',
  )
  expected.push(...['weight', 'due', 'sample', 'aged'].map((kind) => `upkeep/${kind}`))
  expect([...kinds]).toEqual(expect.arrayContaining(expected))
  for (const [codec, values] of [...byCodec]) fuzzFormat(codec, fc.constantFrom(...values))
})

test.each([
  ['node', node, 'base'],
  ['border', border, 'tail/00000000000001'],
  ['core', core, 'ledger/state'],
])('a %s with a damaged record does not start, says why, and leaves its folder free', async (_, start, key) => {
  const dir = await folder()
  await (await start({ dir })).close()
  const disk = await openDisk(dir)
  await disk.write([{ key, value: Uint8Array.of(0xff) }])
  await disk.close()

  await expect(start({ dir })).rejects.toMatchObject({ name: 'StorageError', cause: { name: 'MalformedError' } })
  await (await openDisk(dir)).close()
})
