import { expect, test } from 'vitest'
import { core, eventually, node, share } from '../support/cluster.ts'
import { gather } from '../support/groups.ts'

const denied = { name: 'AccessDeniedError' }

async function online(count) {
  const server = await core()
  const nodes = []
  while (nodes.length < count) nodes.push(await node({ connect: server.addresses }))
  return { server, nodes }
}

test('a reader sees the history, and can neither write nor grant', async () => {
  const {
    nodes: [alice, bob, carol],
  } = await online(3)
  const bucket = await alice.createBucket()
  await alice.update(bucket.log('chat').append('before the grant'))
  await bucket.grant(bob.id, 'read')

  const bobs = await bob.openBucket(bucket.id)

  expect(await bob.read(bobs.log('chat'))).toEqual(['before the grant'])
  await expect(bob.update(bobs.log('chat').append('no'))).rejects.toMatchObject(denied)
  await expect(bobs.grant(carol.id, 'read')).rejects.toMatchObject(denied)
  await expect(carol.openBucket(bucket.id, { timeoutMs: 500 })).rejects.toMatchObject(denied)
})

test('opening a bucket waits for a grant that comes later', async () => {
  const {
    nodes: [alice, bob],
  } = await online(2)
  const bucket = await alice.createBucket()
  await (await alice.update(bucket.counter('n').increment(1))).until('stable')

  const opening = bob.openBucket(bucket.id)
  await expect(bob.openBucket(bucket.id, { timeoutMs: 300 })).rejects.toMatchObject(denied)
  await bucket.grant(bob.id, 'read')

  expect(await bob.read((await opening).counter('n'))).toBe(1)
})

test('a revoked user is told, sees nothing new, and catches up when granted again', async () => {
  const {
    nodes: [alice, bob],
  } = await online(2)
  const [bucket] = await share(alice, bob)
  const chat = bucket.log('chat')
  const shown = []
  bob.subscribe(chat, (messages) => shown.push(messages), { onError: ({ name }) => shown.push(name) })
  await eventually(() => shown).toEqual([[]])

  await bucket.revoke(bob.id)
  await (await alice.update(chat.append('without bob'))).until('stable')
  await eventually(() => shown).toEqual([[], 'AccessDeniedError'])
  await expect(bob.update(chat.append('no'))).rejects.toMatchObject(denied)

  await bucket.grant(bob.id, 'read')
  await eventually(() => shown).toEqual([[], 'AccessDeniedError', ['without bob']])
})

test('a revocation beats a concurrent grant', async () => {
  const {
    server,
    nodes: [alice, owner, bob],
  } = await online(3)
  const [bucket] = await share(alice, bob)
  await bucket.grant(owner.id, 'own')
  const owners = await owner.openBucket(bucket.id)
  await owner.disconnect()

  await (await bucket.revoke(bob.id)).until('stable')
  const granted = await owners.grant(bob.id, 'own')
  await owner.migrate(server.addresses)
  await granted.until('stable')

  await eventually(() => bob.status.base).toEqual(server.status.stable)
  await expect(bob.read(bucket.counter('n'))).rejects.toMatchObject(denied)
})

test('a reader granted concurrently with a rotation is sent the key that it lacks', async () => {
  const {
    server,
    nodes: [alice, owner, leaver, newcomer],
  } = await online(4)
  const [bucket] = await share(alice, leaver)
  await bucket.grant(owner.id, 'own')
  const owners = await owner.openBucket(bucket.id)
  await owner.disconnect()

  await bucket.revoke(leaver.id)
  await (await alice.update(bucket.log('chat').append('under the new key'))).until('stable')
  await owners.grant(newcomer.id, 'read')
  await owner.migrate(server.addresses)

  expect(await newcomer.read((await newcomer.openBucket(bucket.id)).log('chat'))).toEqual(['under the new key'])
})

test('granting and revoking work in a group that has never had a server', async () => {
  const nodes = [await node(), await node(), await node()]
  const [alice, bob, carol] = nodes
  await gather(nodes)
  const [bucket] = await share(...nodes)

  await bucket.revoke(carol.id)
  await alice.update(bucket.log('chat').append('just us'))

  await eventually(() => bob.read(bucket.log('chat'))).toEqual(['just us'])
  await eventually(() => carol.read(bucket.log('chat')).catch(({ name }) => name)).toBe('AccessDeniedError')
})

test('bad grants are refused by name', async () => {
  const [alice, bob] = [await node(), await node()]
  const bucket = await alice.createBucket()

  await expect(bucket.grant('bob', 'read')).rejects.toThrow(/"bob" is not an identity/)
  await expect(bucket.grant(bob.id, 'admin')).rejects.toThrow(/"admin" is not a right/)
  await expect(bucket.grant(bob.id, 'none')).rejects.toThrow(/"none" is not a right/)
  await expect(bucket.revoke(alice.id)).rejects.toThrow(/creator always owns/)
})
