import { expect, test } from 'vitest'
import { envelopeBy, newIdentity } from '../security/forging.ts'
import { rawClient } from '../security/raw-client.ts'
import { core, eventually, link, node, share } from '../support/cluster.ts'
import { observed } from './observed.ts'

const storageError = { name: 'StorageError', message: expect.stringContaining('no space left on device') }
const isEnvelope = ({ key, value }) => value !== undefined && /^(tail|journal\/entry)\//.test(key)

test('a node whose disk fails reports no stage, sends nothing, and restarts with what it had saved', async () => {
  const server = await core()
  const { host: alice, dir, fillDisk } = await observed('node', { connect: server.addresses })
  const team = await alice.createBucket()
  const likes = team.counter('likes')
  await (await alice.update(likes.increment(1))).until('stable')
  const stamps = server.status.vector

  fillDisk(isEnvelope)
  const commit = await alice.update(likes.increment(10))

  for (const stage of ['saved', 'accepted', 'stable'])
    await expect(commit.until(stage)).rejects.toMatchObject(storageError)
  expect(alice.status.error).toMatchObject(storageError)
  await expect(alice.update(likes.increment(100))).rejects.toMatchObject(storageError)
  await expect(alice.close()).rejects.toMatchObject(storageError)
  expect(server.status.vector).toEqual(stamps)
  const restarted = await node({ dir, connect: server.addresses })
  expect(await restarted.read((await restarted.openBucket(team.id)).counter('likes'))).toBe(1)
})

test.each(['core', 'border'])('a %s whose disk fails acknowledges nothing, and tells its clients why', async (role) => {
  const { host, fillDisk } = await observed(role, role === 'border' ? { connect: (await core()).addresses } : {})
  const [client, retrying] = [await rawClient(host), await rawClient(host)]
  const envelope = envelopeBy(await newIdentity())

  fillDisk(isEnvelope)
  for (const sender of [client, retrying]) sender.push([envelope])

  for (const sender of [client, retrying]) {
    await sender.closed()
    expect(sender.received.filter(({ type, advance }) => type === 'accepted' || advance?.covered.size)).toEqual([])
    expect(sender.received.at(-1)).toEqual({ type: 'goodbye', reason: storageError.message })
  }
  expect(host.status.error).toMatchObject(storageError)
})

test.each(['core', 'border'])('a node takes its work elsewhere when the disk of its %s fails', async (role) => {
  const healthy = await core()
  const { host, fillDisk } = await observed(role, role === 'border' ? { connect: healthy.addresses } : {})
  if (role === 'core') await link(host, healthy)
  const alice = await node({ connect: [...host.addresses, ...healthy.addresses] })
  const bob = await node({ connect: healthy.addresses })
  const likes = (await share(alice, bob))[0].counter('likes')

  fillDisk()
  await (await alice.update(likes.increment(1))).until('stable')

  expect(alice.status.server).toBe(healthy.addresses[0])
  await eventually(() => bob.read(likes)).toBe(1)
})

test('a core that could not write an entry does not count towards K until it has', async () => {
  const [eu, us] = [await core({ k: 2 }), await observed('core', { k: 2 })]
  await link(eu, us.host)
  const alice = await node({ connect: eu.addresses })
  const likes = (await alice.createBucket()).counter('likes')
  await (await alice.update(likes.increment(1))).until('stable')
  const { stable } = eu.status

  us.fillDisk(isEnvelope)
  const commit = await alice.update(likes.increment(1))
  await eventually(() => [us.host.status.error?.name, eu.status.reachableCores]).toEqual(['StorageError', 1])

  expect(eu.status.stable).toEqual(stable)
  await us.host.close()
  await link(eu, await core({ dir: us.dir, k: 2 }))
  await commit.until('stable')
})
