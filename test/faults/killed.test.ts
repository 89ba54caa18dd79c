import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { core, eventually, folder, node } from '../support/cluster.ts'

async function doomed(role, dir) {
  const script = fileURLToPath(new URL('doomed.ts', import.meta.url))
  const child = spawn(process.execPath, ['--import', 'tsx', script, role, dir], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const signal = once(child, 'close').then(([, name]) => name)
  const kill = () => {
    child.kill('SIGKILL')
    return signal
  }
  onTestFinished(kill)
  const [line] = await once(createInterface(child.stdout), 'line')
  return { report: JSON.parse(line), signal, kill }
}

test('a core that is killed right after it acknowledged still has the transaction', async () => {
  const dir = await folder()
  const { report: addresses, kill } = await doomed('core', dir)
  const [alice, bob] = [await node({ connect: addresses }), await node()]
  const team = await alice.createBucket()
  await team.grant(bob.id, 'read')

  await (await alice.update(team.log('chat').append('last words'))).until('accepted')
  expect(await kill()).toBe('SIGKILL')
  // She would push it again.
  await alice.close()

  await bob.migrate((await core({ dir })).addresses)
  const chat = (await bob.openBucket(team.id)).log('chat')
  await eventually(() => bob.read(chat)).toEqual(['last words'])
})

test('a node that is killed right after it saved still has the transaction, and delivers it once', async () => {
  const dir = await folder()
  const { report: bucketId, signal } = await doomed('node', dir)
  expect(await signal).toBe('SIGKILL')

  const alice = await node({ dir })
  const team = await alice.openBucket(bucketId)
  expect(await alice.read(team.log('chat'))).toEqual(['last words'])

  const server = await core()
  const bob = await node({ connect: server.addresses })
  await alice.migrate(server.addresses)
  await (await team.grant(bob.id, 'read')).until('stable')
  expect(await bob.read((await bob.openBucket(bucketId)).counter('likes'))).toBe(1)
})
