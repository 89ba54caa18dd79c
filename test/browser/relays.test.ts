import { expect, test } from 'vitest'
import { joinGroup } from '../../groups/index.ts'
import { folder, listen, node } from '../support/cluster.ts'
import { serveLibrary, user, webCore, webSocket } from './library.ts'

async function pair(server, prepare) {
  const url = await serveLibrary()
  const [ann, ben] = await Promise.all([1, 2].map(() => user(url, { connect: server.addresses }, prepare)))
  return [ann.tab, ben.tab, ben.id]
}

test('a group moves to WebRTC, and goes on over it once its relay has stopped', async () => {
  const server = await webCore()
  const [ann, ben, bensId] = await pair(server)
  await ben.open(await ann.create([bensId]))
  await ben.joinGroup(await ann.createGroup())
  for (const tab of [ann, ben]) await expect.poll(tab.links).toEqual(['direct', 'direct'])
  for (const tab of [ann, ben]) await tab.page.evaluate(() => app.node.pin(app.bucket.register('owner')))

  await server.close()

  const large = 'x'.repeat(3_000_000)
  await ann.post(large, 'ordered')
  await expect.poll(() => ben.page.evaluate(async () => (await app.chat())[0]?.length)).toBe(large.length)
  expect((await Promise.all([ann.claim('ann'), ben.claim('ben')])).toSorted()).toEqual([false, true])
})

test('a browser whose relay was down at its start, and then restarts, becomes reachable by itself each time', async () => {
  const dir = await folder()
  const down = await webCore({ dir })
  await down.close()
  const { tab } = await user(await serveLibrary(), { connect: down.addresses })
  const invite = await tab.createGroup()

  for (const _ of ['first start', 'restart']) {
    const server = await webCore({ dir })
    // It listens nowhere, so only its own dial can link the two.
    const visitor = await node({ listen: [], connect: server.addresses })
    const group = await joinGroup(visitor, invite, { timeoutMs: 45_000 })
    expect(group.members.at(0)).toMatchObject({ isReachable: true, isRelayed: true })
    await group.leave()
    await server.close()
  }
})

test('a browser and a Node process share a group, given the addresses of a server that has TCP too', async () => {
  const server = await webCore({ listen: [...listen, ...webSocket] })
  const terminal = await node({ listen: [...listen, '/p2p-circuit'], connect: server.addresses })
  const { tab } = await user(await serveLibrary(), { connect: server.addresses })
  const bucket = await terminal.openBucket(await tab.create([terminal.id]))
  const group = await joinGroup(terminal, await tab.createGroup(), { timeoutMs: 45_000 })

  await group.transact((tx) => tx.update(bucket.register('owner').assign('terminal')))

  expect(await tab.claim('browser')).toBe(false)
})
