import { expect, test } from 'vitest'
import { put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'

story('a view over two objects that change together never shows one without the other', async (world) => {
  const { nodes, bucket } = await team(world, ['write', 'write'])
  const [alice, ...writers] = nodes
  const other = await alice.createBucket()
  for (const writer of writers) await other.grant(writer.id, 'write').then(() => writer.openBucket(other.id))
  const [debit, credit] = [bucket.counter('debit'), other.counter('credit')]
  const seen = []
  const query = async (tx) => {
    const first = await tx.read(debit)
    await world.sleep(15)
    return [first, await tx.read(credit)]
  }
  alice.watch(query, (pair) => seen.push(pair))

  for (let round = 0; round < 15; round++)
    await Promise.all(nodes.map((node) => put(node, [debit.increment(-1), credit.increment(1)])))

  await world.eventually(() => seen.at(-1)).toEqual([-45, 45])
  expect(seen.length).toBeGreaterThan(3)
  expect(seen.filter(([a, b]) => a + b !== 0)).toEqual([])
})

test('a view follows what it read last, survives what it throws, and stops', () =>
  inSimulator(async (world) => {
    const alice = await world.node()
    const bucket = await alice.createBucket()
    const pointer = bucket.register('pointer')
    const [seen, errors] = [[], []]
    let runs = 0
    const query = async (tx) => {
      runs++
      return tx.read(bucket.counter(await tx.read(pointer)))
    }
    const stop = alice.watch(query, (value) => seen.push(value), { onError: ({ name }) => errors.push(name) })
    const after = async (operation) => {
      const before = runs
      await alice.update(operation)
      await world.sleep(100)
      return runs - before
    }
    await world.sleep(100)

    await after([pointer.assign('a'), bucket.counter('a').increment(1)])
    await after([pointer.assign('b'), bucket.counter('b').increment(2)])
    expect([await after(bucket.counter('a').increment(1)), await after(bucket.counter('b').increment(0))]).toEqual([
      0, 1,
    ])
    stop()

    expect([await after(bucket.counter('b').increment(1)), seen, errors]).toEqual([0, [1, 2], ['InvalidArgumentError']])
  }))

test('a view is told of a revocation, and goes on after a new grant', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, chat } = await team(world, ['read'])
    const [alice, bob] = nodes
    const heard = []
    bob.watch(
      async (tx) => (await tx.read(chat)).length,
      (length) => heard.push(length),
      { onError: ({ name }) => heard.push(name) },
    )
    await world.eventually(() => heard).toEqual([0])

    await stable(bucket.revoke(bob.id))
    await put(alice, chat.append('meanwhile'))
    await sync(alice, bob)
    await bucket.grant(bob.id, 'read')

    await world.eventually(() => heard).toEqual([0, 'AccessDeniedError', 1])
  }))

story('a wait for a condition ends when it holds, when its time is up, or when the node closes', async (world) => {
  const { nodes, bucket } = await team(world, ['write'])
  const [alice, bob] = nodes
  const [votes, never] = [bucket.counter('votes'), (tx) => tx.read(bucket.flag('never'))]
  const waiting = bob.until(async (tx) => (await tx.read(votes)) >= 2 && 'quorum')
  const hopeless = bob.until(never).catch(({ name }) => name)

  for (const node of [alice, bob]) await node.update(votes.increment(1))

  expect(await waiting).toBe('quorum')
  await expect(bob.until(never, { timeoutMs: 50 })).rejects.toMatchObject({ name: 'UnavailableError' })
  await expect(bob.until(never, { signal: AbortSignal.abort(new Error('no more')) })).rejects.toThrow('no more')
  await bob.close()
  expect(await hopeless).toBe('ClosedError')
})

test('a view that waits for an object goes on when it no longer needs that one', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, connect } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [chosen, a, b] = ['chosen', 'a', 'b'].map((name) => bucket.register(name))
    await put(alice, [chosen.assign('a'), a.assign('A'), b.assign('B')])
    await sync(alice, bob)
    const seen = []
    bob.watch(
      async (tx) => tx.read(bucket.register(await tx.read(chosen))),
      (value) => seen.push(value),
    )
    await world.eventually(() => seen).toEqual(['A'])

    await bob.disconnect()
    await bob.update(chosen.assign('b'))
    await world.sleep(1000)
    await bob.update(chosen.assign('chosen'))
    await world.sleep(1000)
    expect(seen).toEqual(['A', 'chosen'])

    await bob.migrate(connect)
    await world.sleep(3000)
    expect(seen).toEqual(['A', 'chosen'])
  }))
