import { expect, test } from 'vitest'
import { overSockets } from '../stories/real.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { core, node, share } from '../support/cluster.ts'

const range = (count) => [...Array(count).keys()]

async function stocktake(tx, { bucket: id, count }, caller) {
  const bucket = await caller.openBucket(id)
  const stocks = await Promise.all(range(count).map((index) => tx.read(bucket.counter(`stock ${index}`))))
  const total = stocks.reduce((sum, stock, index) => sum + stock * (index + 1), 0)
  const report = bucket.text('report')
  tx.update(report.splice((await tx.read(report)).length, 0, `${total};`))
  return { total, by: caller.id }
}

const procedures = {
  stocktake,
  fail: () => {
    throw new RangeError('out of \u001b[31mstock')
  },
  hang: () => new Promise(() => {}),
  unsendable: () => new Map(),
  share: async (_, id, caller) => (await caller.openBucket(id)).grant(caller.id, 'own'),
}

test(
  'a procedure over 10,000 objects returns what the same code does at the edge, without a download',
  { timeout: 120_000 },
  () =>
    overSockets(async (world) => {
      const server = await world.core({ procedures })
      const office = await world.border({ connect: server.addresses })
      const [owner, clerk] = [
        await world.node({ connect: server.addresses }),
        await world.node({ connect: office.addresses }),
      ]
      const [bucket] = await share(owner, clerk)
      await bucket.grant(server.identity, 'read')
      const stock = (index) => bucket.counter(`stock ${index}`)
      for (const batch of range(40))
        await owner.update(range(250).map((index) => stock(batch * 250 + index).increment(batch)))
      await (await owner.update(stock(0).increment(1))).until('stable')
      const args = { bucket: bucket.id, count: 10_000 }
      const before = world.heardBy(clerk).bytes
      await clerk.update(stock(9999).increment(1000))

      const remote = await clerk.call('stocktake', args, { on: server.identity })

      expect(world.heardBy(clerk).bytes - before).toBeLessThan(2000)
      const local = await clerk.transact((tx) => stocktake(tx, args, clerk), { timeoutMs: 60_000 })
      const total = range(10_000).reduce((sum, index) => sum + Math.floor(index / 250) * (index + 1), 1 + 1000 * 10_000)
      expect([remote.value, local.value]).toEqual(Array(2).fill({ total, by: clerk.id }))
      await local.until('stable')
      expect(await owner.read(bucket.text('report'))).toBe(`${total};${total};`)
    }),
)

story("a procedure sees the caller's tail, which no core has, and runs through a group's sync point", async (world) => {
  const [server, peer] = await world.cores(2, 2, { procedures })
  const [alice, bob] = await world.nodes(2, { connect: server.addresses })
  const [group] = await world.gather([alice, bob])
  await world.eventually(() => bob.status.state).toBe('delegated')
  await group.pauseUpdates()
  const [bucket] = await share(alice, bob)
  await (await bucket.grant(server.identity, 'read')).until('accepted')
  await alice.update(bucket.counter('stock 0').increment(5))
  await bob.waitFor(await alice.version())
  await bob.update(bucket.counter('stock 1').increment(1))

  const { value } = await bob.call(
    'stocktake',
    { bucket: bucket.id, count: 2 },
    { on: [peer.identity, server.identity] },
  )

  expect([value.total, bob.status.base]).toEqual([7, {}])
  await world.eventually(() => alice.read(bucket.text('report'))).toBe('7;')
})

test("a procedure reads only what both core and caller may, and writes under the caller's rights", async () => {
  const server = await core({ procedures })
  const [owner, reader, stranger] = [
    await node({ connect: server.addresses }),
    await node({ connect: server.addresses }),
    await node({ connect: server.addresses }),
  ]
  const bucket = await owner.createBucket()
  const call = (caller) => caller.call('stocktake', { bucket: bucket.id, count: 1 }, { on: server.identity })
  await bucket.grant(reader.id, 'read')

  await expect(call(owner)).rejects.toMatchObject({
    name: 'AccessDeniedError',
    message: expect.stringMatching(/core's identity may not read/),
  })
  await (await bucket.grant(server.identity, 'read')).until('stable')
  await expect(call(stranger)).rejects.toThrow(/The caller may not read/)
  await expect(call(reader)).rejects.toThrow(/needs the right 'write'/)
  await expect(reader.call('share', bucket.id, { on: server.identity })).rejects.toThrow(/cannot change rights/)
  await call(owner)
  await (await bucket.revoke(reader.id)).until('accepted')
  await expect(call(reader)).rejects.toThrow(/The caller may not read/)
  expect(await owner.read(bucket.text('report'))).toBe('0;')
})

test('a call that cannot be run fails by name, and changes nothing', () =>
  inSimulator(async (world) => {
    const [server, other] = [await world.core({ procedures }), await world.core()]
    const alice = await world.node({ connect: server.addresses })
    const failureOf = (name, args, options = {}) =>
      alice.call(name, args, { on: server.identity, ...options }).catch((error) => `${error.name}: ${error.message}`)

    expect(await failureOf('fail')).toMatch(/^ProcedureError: .*RangeError.*out of \\u001b\[31mstock/)
    expect(await failureOf('toString')).toMatch(/^ProcedureError: .*no such procedure/)
    expect(await failureOf('unsendable')).toMatch(/^ProcedureError: .*InvalidArgumentError/)
    expect(await failureOf('hang', null, { timeoutMs: 70_000 })).toMatch(/^LimitError: .*ran for more than/)
    expect(await failureOf('fail', () => {})).toMatch(/^InvalidArgumentError/)
    expect(await failureOf('fail', 'x'.repeat(13_000_000))).toMatch(/^LimitError/)
    expect(await failureOf('fail', null, { on: server.id })).toMatch(/^InvalidArgumentError: on is/)
    expect(await failureOf('fail', null, { on: other.identity, timeoutMs: 500 })).toMatch(
      /^UnavailableError: .*not one of those/,
    )
    await alice.disconnect()
    expect(await failureOf('fail')).toMatch(/^UnavailableError: .*no server link/)
    await expect(world.core({ procedures: { total: 'code' } })).rejects.toThrow(/object of functions/)
    expect(alice.status.tail).toBe(0)
  }))
