import { expect, test } from 'vitest'
import { core, eventually, node, share } from '../support/cluster.ts'

test('a listener gets the present value, then each change, and nothing once it has stopped', async () => {
  const alice = await node()
  const likes = (await alice.createBucket()).counter('likes')
  const [first, second] = [[], []]
  const stop = alice.subscribe(likes, (value) => first.push(value))
  alice.subscribe(likes, (value) => second.push(value))
  await eventually(() => second).toEqual([0])

  await alice.update(likes.increment(1))
  await alice.update([likes.increment(1), likes.increment(1)])
  stop()
  await alice.update(likes.increment(1))

  await eventually(() => second).toEqual([0, 1, 3, 4])
  expect(first).toEqual([0, 1, 3])
})

test('a subscription made offline starts when the object can be fetched', async () => {
  const server = await core()
  const [alice, bob] = [await node({ connect: server.addresses }), await node({ connect: server.addresses })]
  const [bucket] = await share(alice, bob)
  await (await alice.update(bucket.log('chat').append('hello'))).until('stable')
  await bob.disconnect()
  const shown = []

  bob.subscribe(bucket.log('chat'), (messages) => shown.push(messages))
  await bob.migrate(server.addresses)

  await eventually(() => shown).toEqual([['hello']])
})

test('a listener that throws disturbs neither the commit nor other listeners', async () => {
  const alice = await node()
  const likes = (await alice.createBucket()).counter('likes')
  const [errors, shown] = [[], []]
  const fail = (value) => {
    throw new Error(`at ${value}`)
  }
  alice.subscribe(likes, fail, { onError: ({ message }) => errors.push(message) })
  alice.subscribe(likes, (value) => shown.push(value))
  await eventually(() => shown).toEqual([0])

  await (await alice.update(likes.increment(1))).until('saved')

  await eventually(() => errors).toEqual(['at 0', 'at 1'])
  expect(shown).toEqual([0, 1])
})
