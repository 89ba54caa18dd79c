import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { createGroup, resumeGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { core, eventually, folder, node, share } from '../support/cluster.ts'
import { gather } from '../support/groups.ts'

test.each([
  [
    'returns its operation from a transaction',
    (alice, log) => alice.transact(() => log.append(1)),
    /Pass it to tx.update/,
  ],
  ['lists operations as arguments', (alice, log) => alice.update(log.append(1), log.append(2)), /in one array/],
  [
    'does so in a transaction',
    (alice, log) => alice.transact((tx) => tx.update(log.append(1), log.append(2))),
    /in one array/,
  ],
  ['adds all of a string', async (_, __, bucket) => bucket.set('tags').addAll('milk'), /each letter/],
  ['names a bucket', (alice) => alice.createBucket({ name: 'todos' }), /"name" is no option of a bucket/],
  ["gives a group's name bare", (alice) => createGroup(alice, 'team'), /Give an object, with any of name/],
  ['misspells an option of a server', () => core({ authenticat: 'token' }), /"authenticat" is no option of a core/],
  [
    'opens a link as an ID',
    async (alice, _, bucket) => alice.openBucket((await bucket.invite('read')).link),
    /^"colony-invitation-1.…" .* acceptInvitation/,
  ],
])('one who %s is told, and nothing is written', async (_, mistake, message) => {
  const alice = await node()
  const bucket = await alice.createBucket()
  const log = bucket.log('log')

  await expect(mistake(alice, log, bucket)).rejects.toMatchObject({
    name: 'InvalidArgumentError',
    message: expect.stringMatching(message),
  })

  expect(await alice.read(log)).toEqual([])
})

test('a wait for a stage can have a time limit, and the commit goes on after it', async () => {
  const alice = await node()
  const commit = await alice.update((await alice.createBucket()).counter('likes').increment())

  await expect(commit.until('stable', { timeoutMs: 10 })).rejects.toMatchObject({ name: 'UnavailableError' })

  await alice.migrate((await core()).addresses)
  await commit.until('stable')
})

test('a removed user who restarts is told why, and can tell which objects the masked work was on', async () => {
  const [{ addresses: connect }, dir] = [await core(), await folder()]
  const [alice, bob] = [await node({ connect }), await node({ connect, dir })]
  const [team] = await share(alice, bob)
  await bob.disconnect()
  await bob.update(team.log('tasks').append('late'))
  await (await team.revoke(bob.id)).until('stable')
  await bob.migrate(connect)
  await eventually(() => bob.masked()).toHaveLength(1)
  await bob.close()

  const back = await node({ dir })

  await expect(back.openBucket(team.id)).rejects.toThrow(/was revoked/)
  const tasks = (await back.openBucket(team.id, { stale: true })).log('tasks')
  expect((await back.masked())[0].operations[0].isOn(tasks)).toBe(true)
  await expect(back.read(tasks, { stale: true })).rejects.toThrow(/was revoked/)
})

test('a member returns to its group after a restart with no invite, unless it has left', async () => {
  const dir = await folder()
  const [alice, bob] = [await node(), await node({ dir })]
  expect(await resumeGroup(bob)).toBeUndefined()
  const [group] = await gather([alice, bob])
  const [team] = await share(alice, bob)
  await bob.close()

  const back = await node({ dir })
  const resumed = await resumeGroup(back)
  await resumed.transact((tx) => tx.update(team.counter('likes').increment()))

  expect(resumed.id).toBe(group.id)
  await resumed.leave()
  expect(await resumeGroup(back)).toBeUndefined()
})

test('a process that exits with a commit unsaved is warned, and only for that node', async () => {
  const [hasty, careful] = [await folder(), await folder()]
  const program = `
    import { createNode } from './src/index.ts'
    for (const dir of process.argv.slice(1)) {
      const node = await createNode({ dir })
      const commit = await node.update((await node.createBucket()).counter('likes').increment())
      if (dir === process.argv[1]) await commit.until('saved')
    }
    process.exit()`
  const args = ['--import', 'tsx', '--input-type=module', '--eval', program, careful, hasty]

  const { stderr } = await promisify(execFile)(process.execPath, args, {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
  })

  expect([hasty, careful].map((dir) => stderr.includes(`${JSON.stringify(dir)} were not saved`))).toEqual([true, false])
})
