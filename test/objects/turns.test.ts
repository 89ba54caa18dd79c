import { expect, test } from 'vitest'
import { deferred } from '../../src/base/async.ts'
import { lowerLimit } from '../net/fixtures.ts'
import { put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'

story(
  'a message comes with its transaction or not at all, and its handler sees all that the sender saw',
  async (world) => {
    const { nodes, bucket } = await team(world, ['write', 'write'])
    const [alice, bob, carol] = nodes
    const [orders, price, stock] = [bucket.mailbox('orders'), bucket.register('price'), bucket.counter('stock')]
    const seen = { packing: [], billing: [] }
    for (const [consumer, own] of Object.entries(seen)) {
      bob.receive(orders, async (tx, order) => own.push([order, await tx.read(price), await tx.read(stock)]), {
        consumer,
      })
    }
    await put(carol, price.assign(5))

    const failing = alice.transact((tx) => {
      tx.send(orders, 'abandoned')
      throw new Error('no')
    })
    await expect(failing).rejects.toThrow('no')
    await alice.transact(async (tx) => {
      tx.send(orders, `one at ${await tx.read(price)}`)
      tx.update(stock.increment(-1))
    })

    await world.eventually(() => seen).toEqual({ packing: [['one at 5', 5, -1]], billing: [['one at 5', 5, -1]] })
    expect(() => bob.receive(orders, () => {}, { consumer: 'packing' })).toThrow(/already runs here/)
  },
)

story("a handler's effects count once, in order, though its node crashes again and again", async (world) => {
  const { nodes, bucket, chat } = await team(world, ['write'])
  const [alice] = nodes
  let bot = nodes[1]
  const jobs = bucket.mailbox('jobs')
  const all = Array.from({ length: 30 }, (_, job) => job)
  await alice.transact((tx) => all.map((job) => tx.send(jobs, job)))
  let calls = 0

  for (const crashAt of [3, 11, 12, 25, Number.POSITIVE_INFINITY]) {
    const { promise, resolve } = deferred()
    const handler = async (tx, job) => {
      tx.update(chat.append(job))
      if (job % 5 === 0) await world.sleep(30)
      if (++calls === crashAt || job === 29) resolve()
      if (calls === crashAt) await new Promise(() => {})
    }
    bot.receive(jobs, handler, { consumer: 'bot', onError: () => {} })
    await promise
    if (crashAt > calls) break
    await world.kill(bot)
    bot = await world.restart(bot)
  }

  await world.eventually(() => alice.read(chat)).toEqual(all)
  expect(calls).toBeGreaterThan(30)
})

test('a message that the handler cannot take is reported and passed over, and one that lacks a right waits', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, chat } = await team(world, ['read'])
    const [alice, bob] = nodes
    const [jobs, errors] = [bucket.mailbox('jobs'), new Set()]
    const handler = (tx, job) => tx.update([chat.append(job), chat.append(job.toUpperCase())])
    bob.receive(jobs, handler, { consumer: 'bot', onError: ({ name }) => errors.add(name) })
    await alice.transact((tx) => ['a', 5, 'b'].map((job) => tx.send(jobs, job)))
    await world.eventually(() => [...errors]).toEqual(['AccessDeniedError'])

    await bucket.grant(bob.id, 'write')

    await world.eventually(() => alice.read(chat)).toEqual(['a', 'A', 'b', 'B'])
    expect([...errors]).toEqual(['AccessDeniedError', 'TypeError'])
  }))

story('a consumer of a view handles each message of its members once', async (world) => {
  const { nodes, bucket, chat } = await team(world, ['write'])
  const [alice, bob] = nodes
  bob.receive(bucket.limitedTo([alice.id]).mailbox('jobs'), (tx, job) => tx.update(chat.append(job)), {
    consumer: 'bot',
  })
  await bob.transact((tx) => tx.send(bucket.mailbox('jobs'), 'hidden'))

  for (const job of 'abc') {
    await alice.transact((tx) => tx.send(bucket.mailbox('jobs'), job))
    await world.eventually(() => bob.read(chat)).toContain(job)
  }

  expect(await bob.read(chat)).toEqual(['a', 'b', 'c'])
})

test('a masked turn is done again by its consumer, and is not offered for resubmitting', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, connect } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [jobs, done] = [bucket.mailbox('jobs'), bucket.counter('done')]
    bob.receive(jobs, (tx) => tx.update(done.increment()), { consumer: 'bot', onError: () => {} })
    await alice.disconnect()
    await alice.transact((tx) => tx.send(jobs, 1))
    await alice.migrate(connect)
    await world.eventually(() => alice.read(done)).toBe(1)
    await alice.disconnect()
    await bucket.grant(bob.id, 'read')
    await bob.transact((tx) => tx.send(jobs, 2))
    await world.eventually(() => bob.read(done)).toBe(2)

    await alice.migrate(connect)
    await world.eventually(() => bob.read(done)).toBe(1)

    await world.eventually(() => bob.masked()).toMatchObject([{ operations: [{ name: 'send' }] }])
    await stable(bucket.grant(bob.id, 'write'))
    await sync(alice, bob)
    await bob.resubmit(await bob.masked())
    await world.sleep(40_000)
    expect(await alice.read(done)).toBe(2)
  }))

test('a message whose turn is too large is passed over', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, chat } = await team(world, [])
    const [alice] = nodes
    const errors = []
    lowerLimit('maxTransactionBytes', 2000)
    alice.receive(bucket.mailbox('jobs'), (tx, size) => tx.update(chat.append('x'.repeat(size))), {
      consumer: 'bot',
      onError: ({ name }) => errors.push(name),
    })

    for (const size of [3000, 1]) await alice.transact((tx) => tx.send(bucket.mailbox('jobs'), size))

    await world.eventually(() => alice.read(chat)).toEqual(['x'])
    await world.eventually(() => errors).toEqual(['LimitError'])
  }))
