import { expect, test } from 'vitest'
import { core, eventually, node, share } from '../support/cluster.ts'

async function alone() {
  const alice = await node({ listen: [] })
  return { alice, bucket: await alice.createBucket() }
}

async function pair() {
  const server = await core()
  const [alice, bob] = [await node({ connect: server.addresses }), await node({ connect: server.addresses })]
  return { alice, bob, bucket: (await share(alice, bob))[0] }
}

test('a transaction reads its own writes, which nobody else sees before it commits', async () => {
  const { alice, bucket } = await alone()
  const [notes, tags] = [bucket.text('notes'), bucket.set('tags')]

  const commit = await alice.transact(async (tx) => {
    tx.update([notes.splice(0, 0, 'hello'), notes.splice(1, 3, 'ipp'), tags.add('a'), tags.add('b'), tags.remove('a')])
    return [await tx.read(notes), await tx.read(tags), await alice.read(notes)]
  })

  expect(commit.value).toEqual(['hippo', new Set(['b']), ''])
  expect([await alice.read(notes), await alice.read(tags)]).toEqual(['hippo', new Set(['b'])])
})

test('a transaction that throws, or has one bad operation, leaves no trace', async () => {
  const { alice, bucket } = await alone()
  const likes = bucket.counter('likes')
  const { tail } = alice.status

  const throwing = alice.transact((tx) => {
    tx.update(likes.increment(1))
    throw new RangeError('no')
  })
  await expect(throwing).rejects.toThrow(RangeError)
  await expect(alice.update([likes.increment(1), bucket.text('notes').splice(5, 0, 'x')])).rejects.toMatchObject({
    name: 'InvalidArgumentError',
  })

  expect(await alice.read(likes)).toBe(0)
  await alice.close()
  expect(alice.status.tail).toBe(tail)
})

test('an open transaction keeps its snapshot, and blocks neither commits nor delivery', async () => {
  const { alice, bob, bucket } = await pair()
  const [a, b] = [bucket.counter('a'), bucket.counter('b')]
  await Promise.all([alice.read(a), alice.read(b)])

  const commit = await alice.transact(async (tx) => {
    const first = await tx.read(a)
    await alice.update([a.increment(1), b.increment(1)])
    await bob.update([a.increment(10), b.increment(10)])
    await eventually(() => alice.read(b)).toBe(11)
    return [first, await tx.read(a), await tx.read(b)]
  })

  expect(commit.value).toEqual([0, 0, 0])
})

test("a miss is served at the reader's snapshot, not at the latest version", async () => {
  const { alice, bob, bucket } = await pair()
  const [cached, missed] = [bucket.counter('cached'), bucket.counter('missed')]
  const both = [cached.increment(1), missed.increment(1)]
  await (await bob.update(both)).until('stable')
  await alice.update(both)

  const commit = await alice.transact(async (tx) => {
    const first = await tx.read(cached)
    await bob.update(both)
    await (await alice.update(both)).until('stable')
    await eventually(() => alice.read(cached)).toBe(4)
    return [first, await tx.read(missed)]
  })

  expect(commit.value).toEqual([2, 2])
  expect(await alice.read(missed)).toBe(4)
})

test('an edit made against an old snapshot lands where its author meant it', async () => {
  const { alice, bucket } = await alone()
  const notes = bucket.text('notes')
  await alice.update(notes.splice(0, 0, 'world'))

  await alice.transact(async (tx) => {
    const seen = await tx.read(notes)
    await alice.update(notes.splice(0, 0, 'hello '))
    tx.update(notes.splice(seen.length, 0, '!'))
  })

  expect(await alice.read(notes)).toBe('hello world!')
})

test('a transaction across buckets is seen whole', async () => {
  const { alice, bob, bucket } = await pair()
  const [other] = await share(alice, bob)
  const [here, there] = [bucket.counter('n'), other.counter('n')]
  const differences = new Set()
  let last = 0
  bob.subscribe(here, async () => {
    const { value } = await bob.transact(async (tx) => [await tx.read(here), await tx.read(there)])
    differences.add(value[0] - value[1])
    last = value[0]
  })

  for (let round = 0; round < 20; round++)
    await (await alice.update([here.increment(1), there.increment(1)])).until('saved')

  await eventually(() => last).toBe(20)
  expect(differences).toEqual(new Set([0]))
})

test('transactions that commit together share an envelope', async () => {
  const { alice, bucket } = await alone()
  const { tail } = alice.status
  const chat = bucket.log('chat')

  const commits = await Promise.all(Array.from({ length: 500 }, (_, index) => alice.update(chat.append(index))))
  await commits.at(-1).until('saved')

  expect(alice.status.tail).toBe(tail + 1)
  expect(await alice.read(chat)).toEqual([...Array(500).keys()])
})

test('a transaction cannot be used after it has ended', async () => {
  const { alice, bucket } = await alone()
  const { value: tx } = await alice.transact((open) => open)

  expect(() => tx.update(bucket.counter('n').increment(1))).toThrow(/has ended/)
  await expect(tx.read(bucket.counter('n'))).rejects.toMatchObject({ name: 'ClosedError' })
})

test('the largest transaction goes through, and a larger one is refused at the call', async () => {
  const { alice, bob, bucket } = await pair()
  const file = bucket.register('file')
  const many = (count) => Array.from({ length: count }, (_, index) => bucket.counter(`n${index}`).increment(1))

  await expect(alice.update(file.assign('x'.repeat(4 * 1024 * 1024)))).rejects.toMatchObject({ name: 'LimitError' })
  await expect(alice.update(many(4097))).rejects.toMatchObject({ name: 'LimitError' })
  await alice.update(many(4096))
  await (await alice.update(file.assign('x'.repeat(4 * 1024 * 1024 - 200)))).until('stable')

  expect(await bob.read(file)).toHaveLength(4 * 1024 * 1024 - 200)
  expect(await bob.read(bucket.counter('n4095'))).toBe(1)
})

test('bad arguments get an error that names the cause', async () => {
  const { alice, bucket } = await alone()
  const commit = await alice.update(bucket.counter('n').increment())

  await expect(alice.update(bucket.counter('n'))).rejects.toThrow(/not an operation/)
  await expect(alice.read('n')).rejects.toThrow(/not a reference/)
  await expect(alice.transact([])).rejects.toThrow(/takes a function/)
  await expect(commit.until('done')).rejects.toThrow(/"done" is not a stage/)
  await expect(alice.openBucket('team\u001b[2J')).rejects.toThrow('"team\\u001b[2J" is not a bucket')
  await expect(alice.read(bucket.counter('n'), { timeoutMs: -1 })).rejects.toThrow(/timeoutMs/)
  await expect(alice.migrate('/ip4/127.0.0.1/tcp/1')).rejects.toThrow(/must be an array/)
  await expect(node({ connect: ['localhost:4001'] })).rejects.toThrow(/"localhost:4001" is not an address/)
  expect(() => bucket.counter(7)).toThrow(/not an object's name/)
  expect(() => alice.subscribe(bucket.counter('n'))).toThrow(/takes a function/)
})

test('whatever waits can be aborted', async () => {
  const { alice, bucket } = await alone()
  const commit = await alice.update(bucket.counter('n').increment(1))
  await alice.migrate(['/ip4/127.0.0.1/tcp/1'])
  const aborter = new AbortController()
  const { signal } = aborter

  const waits = [
    commit.until('stable', { signal }),
    alice.openBucket('ab'.repeat(16), { signal }),
    alice.transact(async () => aborter.abort('enough'), { signal }),
  ]

  expect(await Promise.allSettled(waits)).toEqual(Array(3).fill({ status: 'rejected', reason: 'enough' }))
})
