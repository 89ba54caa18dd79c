import { readdir, readFile, stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { createGroup } from 'colony-edge/groups'
import { expect, test, vi } from 'vitest'
import { openDisk } from '../../src/platform/node-disk.ts'
import { LevelDisk } from '../../src/store/level-disk.ts'
import { under } from '../../src/store/store.ts'
import { border, core, eventually, folder, link, node, share } from '../support/cluster.ts'
import { checkpointOften, stampsOf, writeUntilPruned } from '../support/history.ts'
import { colony, server, statusOf } from './command.ts'

const matching = (pattern) => expect.stringMatching(pattern)
const newFile = async () => join(await folder(), 'backup')
const done = { code: 0, output: expect.any(String) }

async function backupOf(dir) {
  const file = await newFile()
  expect(await colony(['backup', file, '--dir', dir])).toEqual(done)
  return file
}

async function restored(file) {
  const dir = await folder()
  expect(await colony(['restore', file, '--dir', dir])).toEqual(done)
  return dir
}

test('a backup taken while a core is written to is of one moment, and restores under a new ID at the old addresses', async () => {
  const dir = await folder()
  const first = await server(['core', '--dir', dir])
  const [alice, bob] = [await node({ connect: first.addresses }), await node()]
  const bucket = await alice.createBucket()
  await bucket.grant(bob.id, 'write')
  const [left, right] = [bucket.counter('left'), bucket.counter('right')]
  const write = async () => (await alice.update([left.increment(1), right.increment(1)])).until('stable')
  await write()
  let file
  const taking = backupOf(dir).then((made) => (file = made))
  while (file === undefined) await Promise.race([write(), taking])
  const { id } = await statusOf(dir)
  await Promise.all([first.stop(), alice.close()])

  const newDir = await restored(file)
  const second = await server(['core', '--dir', newDir])
  await bob.migrate(first.addresses)
  await bob.openBucket(bucket.id)
  const count = await bob.read(left)
  await (await bob.update(right.increment(1))).until('stable')

  expect([count > 0, await bob.read(right), second.identity]).toEqual([true, count + 1, first.identity])
  const after = await statusOf(newDir)
  expect(Object.keys(after.vector)).toEqual([id, after.id])
  expect((await stat(file)).mode & 0o777).toBe(0o600)
})

test('a restored core takes what it missed from its peer, also what has been pruned since, and nothing counts twice', async () => {
  checkpointOften()
  const [dir, options] = [await folder(), { k: 2, retentionMs: 200 }]
  const [first, peer] = [await core({ dir, ...options }), await core(options)]
  await link(first, peer)
  const [alice, bob] = [await node({ connect: first.addresses }), await node({ connect: first.addresses })]
  const likes = (await share(alice, bob))[0].counter('likes')
  await (await alice.update(likes.increment(1))).until('stable')
  await first.close()
  const file = await backupOf(dir)
  const second = await core({ dir, ...options })
  const missed = await writeUntilPruned({ eventually }, alice, likes.increment(1), [second, peer])
  await second.close()

  const third = await core({ dir: await restored(file), ...options })
  await (await bob.update(likes.increment(1))).until('stable')

  expect(third.id).not.toBe(first.id)
  for (const one of [alice, bob]) await eventually(() => one.read(likes)).toBe(missed + 2)
  await eventually(() => stampsOf(third) - stampsOf(peer)).toBe(0)
})

test('a restored border forwards the work that it held, and has no seat in its old group', async () => {
  const [dir, top] = [await folder(), await core()]
  const office = await border({ dir })
  await createGroup(office)
  const alice = await node({ connect: office.addresses })
  await alice.createBucket()
  await eventually(() => office.status.tail).toBe(1)
  await Promise.all([alice.close(), office.close()])

  const newDir = await restored(await backupOf(dir))

  const disk = await openDisk(newDir)
  expect(await disk.scan(under('member/')).finally(() => disk.close())).toEqual([])
  await border({ dir: newDir, connect: top.addresses })
  await eventually(() => stampsOf(top)).toBe(1)
})

async function stoppedCore() {
  const dir = await folder()
  await (await core({ dir })).close()
  return dir
}

test.each([
  ['is cut short', (bytes) => bytes.subarray(0, -3), /not a whole backup/],
  ['has a wrong bit', (bytes) => bytes.with(60, bytes[60] ^ 1), /not a whole backup/],
  ['lacks its end', (bytes) => gzipSync(gunzipSync(bytes).subarray(0, -5)), /cut short/],
  ['is another kind of file', () => gzipSync('some other archive, of a good length'), /other contents/],
  ['is empty', () => '', /not a whole backup/],
  ['is from a later release', () => gzipSync('colony-backup-2\n'), /later release\. Upgrade/],
])('a backup that %s is refused before anything is written', async (_, damage, message) => {
  const [file, dir] = [await backupOf(await stoppedCore()), await folder()]
  await writeFile(file, damage(await readFile(file)))

  expect(await colony(['restore', file, '--dir', dir])).toEqual({ code: 3, error: matching(message) })
  expect(await readdir(dir)).toEqual([])
})

test('neither command replaces anything, or makes a backup of what is no server', async () => {
  const [dir, nodeDir, unused] = [await stoppedCore(), await folder(), await newFile()]
  const file = await backupOf(dir)
  await (await node({ dir: nodeDir })).close()
  const refused = (message) => ({ code: 3, error: matching(message) })

  expect(await colony(['backup', file, '--dir', dir])).toEqual(refused(/exists/))
  expect(await colony(['restore', file, '--dir', dir])).toEqual(refused(/not empty/))
  expect(await colony(['backup', unused, '--dir', await folder()])).toEqual(refused(/no store/))
  expect(await colony(['backup', unused, '--dir', nodeDir])).toEqual(refused(/not the store of a core or a border/))
  expect(await colony(['backup', join(unused, 'below'), '--dir', dir])).toEqual(refused(/could not be made/))
  expect(await readdir(join(unused, '..'))).toEqual([])
})

test('no core starts on a restore that broke off', async () => {
  const [file, dir] = [await backupOf(await stoppedCore()), await folder()]
  const { write } = LevelDisk.prototype
  const writes = vi
    .spyOn(LevelDisk.prototype, 'write')
    .mockImplementationOnce(write)
    .mockRejectedValueOnce(new Error('full'))

  expect(await colony(['restore', file, '--dir', dir]).finally(() => writes.mockRestore())).toMatchObject({ code: 1 })

  expect(await colony(['core', '--dir', dir])).toEqual({ code: 3, error: matching(/restore that has not finished/) })
})
