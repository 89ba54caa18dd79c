import { createGroup } from 'colony-edge/groups'
import { expect, test } from 'vitest'
import { node } from '../support/cluster.ts'
import { user, webCore, webSocket } from './library.ts'
import { servePage } from './pages.ts'

/** A page that may read a bucket, and that bucket's owner in this process. */
async function start() {
  const { addresses: connect } = await webCore()
  const owner = await node({ connect, listen: webSocket })
  const { tab, id } = await user(await servePage("import './test/browser/react-page.tsx'"), { connect })
  const bucket = await owner.createBucket()
  await bucket.grant(id, 'read')
  const assign = async (name, value) => (await owner.update(bucket.register(name).assign(value))).until('stable')
  await assign('a', 'apple')
  await assign('b', 'banana')
  await tab.open(bucket.id)
  const shows = (value) => expect.poll(tab.shown).toMatchObject({ object: value, view: value })
  return { tab, id, owner, bucket, connect, assign, shows }
}

test('objects and views hydrate, follow their reference, wait offline, and recover from a revocation', async () => {
  const { tab, id, bucket, connect, assign, shows } = await start()
  expect(await tab.hydrate({ name: 'a' })).toEqual({
    object: 'loading',
    view: 'loading',
    others: [],
    state: 'connecting',
  })
  await shows('apple')

  await tab.renderLater({ name: 'b', hangs: true })
  await expect.poll(tab.rendered).toContain('b: loading')
  await assign('a', 'apricot')
  await shows('apricot')
  await tab.disconnect()
  await tab.render({ name: 'b' })
  await expect.poll(tab.shown).toMatchObject({ object: 'loading', view: 'loading', state: 'disconnected' })
  await tab.migrate(connect)
  await shows('banana')
  expect(await tab.rendered()).toEqual(['a: apple', 'a: apricot', 'a: loading', 'b: banana', 'b: loading'])

  await bucket.revoke(id)
  await shows('AccessDeniedError')
  await bucket.grant(id, 'read')
  await shows('banana')
  await tab.render({ name: 'absent' })
  await shows('undefined')
  await tab.closeNode()
  await tab.render({ name: 'a' })
  await shows('ClosedError')
})

test('presence is sent once per value, is cleared on unmount, and outlives its group', async () => {
  const { tab, owner, bucket, assign, shows } = await start()
  const group = await createGroup(owner)
  const topic = group.presence(bucket, 'probe')
  let seen
  topic.subscribe((others) => {
    seen = others.map(({ value }) => value.own)
  })
  await tab.joinGroup(group.invite)
  await tab.render({ name: 'a', own: 'first' })
  await expect.poll(() => seen).toEqual(['first'])

  await tab.countCalls()
  topic.set({ own: 'owner' })
  await assign('a', 'apricot')
  await shows('apricot')
  await expect.poll(tab.shown).toMatchObject({ others: ['owner'], reachable: 2 })
  await tab.render({ name: 'a', own: 'second' })
  await expect.poll(() => seen).toEqual(['second'])
  expect(await tab.calls()).toEqual({ subscribe: 0, set: 1 })

  await tab.render(undefined)
  await expect.poll(() => seen).toEqual([])
  await tab.render({ name: 'a', own: 'third' })
  await expect.poll(tab.shown).toMatchObject({ others: ['owner'] })
  await tab.leaveGroup()
  await tab.render({ name: 'b', own: 'fourth' })
  await expect.poll(tab.shown).toMatchObject({ object: 'banana', others: [], reachable: 0 })
})
