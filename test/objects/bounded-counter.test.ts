import { expect, test } from 'vitest'
import { put, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'

async function sold(attempts) {
  const outcomes = await Promise.allSettled(attempts)
  for (const { reason } of outcomes) expect(reason?.name ?? 'InsufficientError').toBe('InsufficientError')
  return outcomes.filter(({ status }) => status === 'fulfilled').length
}

story('ten tickets are split 6 and 4, each side tries to sell seven while apart, and ten sell', async (world) => {
  const { connect, nodes, buckets } = await team(world, ['write'])
  const [alice, bob] = nodes
  const tickets = buckets.map((bucket) => bucket.boundedCounter('tickets'))
  await put(alice, [tickets[0].increment(10), tickets[0].transfer(4, bob.device)])
  await sync(alice, bob)
  expect(await bob.read(tickets[1])).toEqual({
    total: 10,
    rights: { [alice.device]: 6, [bob.device]: 4 },
    requests: {},
  })
  for (const node of nodes) await node.disconnect()

  // All seven begin on one snapshot, where there is a ticket for each.
  const sell = (node, own) =>
    sold(
      Array.from({ length: 7 }, () =>
        node.transact(async (tx) => {
          await tx.read(own)
          tx.update(own.decrement())
        }),
      ),
    )
  expect(await Promise.all(nodes.map((node, index) => sell(node, tickets[index])))).toEqual([6, 4])

  for (const node of nodes) await node.migrate(connect)
  await sync(alice, bob)
  expect(await alice.read(tickets[0])).toEqual({ total: 0, rights: {}, requests: {} })
})

story(
  'rights move on request, as far as the holder does not keep them, and stay with a device that restarts',
  async (world) => {
    const { nodes, bucket, buckets } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [hers, his] = buckets.map((own) => own.boundedCounter('tickets'))
    await put(alice, hers.increment(10))
    alice.answerRequests(hers, { keep: 5 })

    await bob.update(his.request(3))
    await bob.until(async (tx) => (await tx.read(his)).rights[bob.device] === 3)
    await put(bob, his.request(4))
    await bob.until(async (tx) => (await tx.read(his)).rights[bob.device] === 5)

    await world.kill(bob)
    const back = await world.restart(bob)
    const again = (await back.openBucket(bucket.id)).boundedCounter('tickets')
    expect(await back.read(again)).toMatchObject({ total: 10, requests: { [back.device]: 2 } })
    expect(await sold([back.update(again.decrement(5)), back.update(again.decrement(1))])).toBe(1)
  },
)

test("a node spends no other device's rights, and none in a group's transaction", () =>
  inSimulator(async (world) => {
    const { nodes, buckets } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [hers, his] = buckets.map((own) => own.boundedCounter('tickets'))
    await put(alice, hers.increment(1))
    const [group] = await world.gather(nodes)

    await expect(bob.update(his.decrement())).rejects.toThrow(/holds 0 of the counter's rights, and needs 1/)
    await expect(bob.update(hers.decrement())).rejects.toThrow(/another node/)
    await expect(group.transact((tx) => tx.update(hers.decrement()))).rejects.toThrow(/cannot spend/)
    expect(() => hers.decrement(-1)).toThrow(/whole number/)
    expect(() => hers.transfer(1, bob.id)).toThrow(/not a device/)
  }))

test('a request replaces the one before, and two devices that ask do not pass a right to and fro', () =>
  inSimulator(async (world) => {
    const { nodes, buckets } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [hers, his] = buckets.map((bucket) => bucket.boundedCounter('tickets'))
    await put(alice, [hers.increment(1), hers.request(100), hers.request(10)])
    await put(bob, his.request(100))
    await sync(alice, bob)
    alice.answerRequests(hers)
    bob.answerRequests(his)
    await world.sleep(10_000)
    expect((await bob.read(his)).requests).toEqual({ [alice.device]: 10, [bob.device]: 100 })

    await alice.update(hers.request(0))

    await world
      .eventually(() => bob.read(his))
      .toEqual({ total: 1, rights: { [bob.device]: 1 }, requests: { [bob.device]: 99 } })
  }))
