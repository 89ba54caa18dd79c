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
