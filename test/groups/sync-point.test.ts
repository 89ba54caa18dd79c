import { expect, test } from 'vitest'
import { core, cores, eventually, node } from '../support/cluster.ts'
import { groupOf } from '../support/groups.ts'

async function withOutsider(count, server, outsiderServer = server) {
  const team = await groupOf(count, { connect: server.addresses })
  const outsider = await node({ connect: outsiderServer.addresses })
  const [bucket] = team.buckets
  await bucket.grant(outsider.id, 'write')
  await outsider.openBucket(bucket.id)
  const chat = bucket.log('chat')
  await Promise.all([outsider, ...team.nodes].map((reader) => reader.read(chat)))
  return { ...team, outsider, bucket, chat }
}

test("a member with no server link reads, writes and sees its stages through another's", async () => {
  const { nodes, outsider, bucket, chat } = await withOutsider(3, await core())
  await nodes[1].disconnect()
  await nodes[2].disconnect()
  await (await outsider.update([chat.append('from outside'), bucket.register('topic').assign('news')])).until('stable')

  expect(await nodes[2].read(bucket.register('topic'))).toBe('news')
  const commit = await nodes[2].update(chat.append('from inside'))
  for (const stage of ['ordered', 'accepted', 'stable']) await commit.until(stage)

  for (const reader of [outsider, ...nodes])
    await eventually(() => reader.read(chat)).toEqual(['from outside', 'from inside'])
  for (const member of nodes) await eventually(() => member.status.tail).toBe(0)
})

test('another member takes over when the sync point dies', async () => {
  const { nodes, groups, outsider, chat } = await withOutsider(3, await core())
  await eventually(() => groups.filter(({ status }) => status.isSyncPoint)).toHaveLength(1)
  const dead = groups.findIndex(({ status }) => status.isSyncPoint)
  const survivors = nodes.filter((_, member) => member !== dead)

  await nodes[dead].close()
  await (await survivors[0].update(chat.append('still here'))).until('stable')
  await eventually(() => outsider.read(chat)).toEqual(['still here'])
  await outsider.update(chat.append('good'))

  for (const survivor of survivors) await eventually(() => survivor.read(chat)).toEqual(['still here', 'good'])
})

test('a group works offline, and merges when one member reaches another core', async () => {
  const [first, second] = await cores(2, 2)
  const { nodes, groups, outsider, chat } = await withOutsider(3, first)
  for (const member of nodes) await member.disconnect()

  await outsider.update(chat.append('outside'))
  const commit = await groups[0].transact((tx) => tx.update(chat.append('inside')))
  await eventually(() => nodes[1].read(chat)).toContain('inside')
  expect(await outsider.read(chat)).toEqual(['outside'])
  await nodes[2].migrate(second.addresses)

  await commit.until('stable')
  await eventually(() => outsider.read(chat)).toHaveLength(2)
  const merged = await outsider.read(chat)
  for (const member of nodes) await eventually(() => member.read(chat)).toEqual(merged)
})

test('without a majority a commit goes up the own link of its node', async () => {
  const { nodes, outsider, chat } = await withOutsider(3, await core())
  await nodes[0].close()
  await nodes[1].close()

  await (await nodes[2].update(chat.append('alone'))).until('stable')
  await eventually(() => outsider.read(chat)).toEqual(['alone'])
  await outsider.update(chat.append('not quite'))

  await eventually(() => nodes[2].read(chat)).toEqual(['alone', 'not quite'])
})
