import { expect, test } from 'vitest'
import { core, eventually, node } from '../support/cluster.ts'
import { groupOf } from '../support/groups.ts'

test('eight members claim one object at once, and exactly one gets it', async () => {
  const server = await core()
  const { nodes, groups, buckets } = await groupOf(8, { connect: server.addresses })
  const outsider = await node({ connect: server.addresses })
  await buckets[0].grant(outsider.id, 'read')

  // Each waits until all have found the prize free, so that all eight really do write it.
  let arrived = 0
  const everyoneHasRead = Promise.withResolvers()
  const commits = await Promise.all(
    groups.map((group, member) =>
      group.transact(async (tx) => {
        const prize = buckets[member].register('prize')
        if ((await tx.read(prize)) !== undefined) return false
        if (++arrived === 8) everyoneHasRead.resolve()
        await everyoneHasRead.promise
        tx.update([prize.assign(member), buckets[member].log('claims').append(member)])
        return true
      }),
    ),
  )

  const winners = commits.flatMap(({ value }, member) => (value ? member : []))
  expect(arrived).toBe(8)
  expect(winners).toHaveLength(1)
  await commits[winners[0]].until('stable')
  const outside = await outsider.openBucket(buckets[0].id)
  for (const [reader, bucket] of [...nodes.map((member, index) => [member, buckets[index]]), [outsider, outside]]) {
    await eventually(() => reader.read(bucket.log('claims'))).toEqual(winners)
    expect(await reader.read(bucket.register('prize'))).toBe(winners[0])
  }
})

test('concurrent read-then-write increments lose none, with no server at all', async () => {
  const { nodes, groups, buckets } = await groupOf(4)
  const increment = (member) =>
    groups[member].transact(async (tx) => {
      const total = buckets[member].register('total')
      const seen = (await tx.read(total)) ?? 0
      tx.update(total.assign(seen + 1))
      return seen
    })

  const commits = await Promise.all(Array.from({ length: 40 }, (_, index) => increment(index % 4)))

  expect(commits.map(({ value }) => value).sort((a, b) => a - b)).toEqual([...Array(40).keys()])
  for (const [member, reader] of nodes.entries()) {
    await eventually(() => reader.read(buckets[member].register('total'))).toBe(40)
  }
})

test('an aborted attempt is seen by nobody, and leaves no gap that holds up later ones', async () => {
  const server = await core()
  const { nodes, groups, buckets } = await groupOf(2, { connect: server.addresses })
  const attempts = buckets[0].log('attempts')
  const shown = new Set()
  for (const member of nodes) member.subscribe(attempts, (values) => values.map((value) => shown.add(value)))
  let runs = 0

  const commit = await groups[0].transact(async (tx) => {
    await tx.read(attempts)
    if (++runs === 1) await (await nodes[1].update(attempts.append('rival'))).until('ordered')
    tx.update(attempts.append(`attempt ${runs}`))
  })
  await commit.until('stable')

  await eventually(() => nodes[1].read(attempts)).toEqual(['rival', 'attempt 2'])
  expect(shown).toEqual(new Set(['rival', 'attempt 2']))
  for (const member of nodes) await eventually(() => member.status.tail).toBe(0)
})

test("a node's own earlier commit is no conflict, and neither is a write to another object", async () => {
  const { nodes, groups, buckets } = await groupOf(2)
  const [mine, theirs] = [buckets[0].counter('mine'), buckets[0].counter('theirs')]
  await nodes[0].read(mine)
  let runs = 0

  await nodes[0].update(mine.increment(1))
  await groups[0].transact(async (tx) => {
    runs++
    tx.update(mine.increment(await tx.read(mine)))
    await groups[1].transact((other) => other.update(theirs.increment(1)))
  })

  expect([runs, await nodes[0].read(mine)]).toEqual([1, 2])
})

test('a transaction that always loses gives up with a named error and no effect', async () => {
  const { nodes, groups, buckets } = await groupOf(1)
  const likes = buckets[0].counter('likes')

  const losing = groups[0].transact(async (tx) => {
    await tx.read(likes)
    await nodes[0].update(likes.increment(1))
    tx.update(likes.increment(1000))
  })

  await expect(losing).rejects.toMatchObject({ name: 'ConflictError' })
  expect(await nodes[0].read(likes)).toBe(64)
})
