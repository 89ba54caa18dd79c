import { expect, test } from 'vitest'
import { lowerLimit } from '../net/fixtures.ts'
import { put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'

const unavailable = { name: 'UnavailableError' }
const pageOf = async (node, log, count, before) => (await node.transact((tx) => log.last(tx, count, { before }))).value

test("opening the last 50 of 100,000 messages moves under 1% of the log's bytes", { timeout: 180_000 }, () =>
  inSimulator(async (world) => {
    const { nodes, buckets, joinLate } = await team(world, ['write', 'write'])
    const logs = buckets.map((bucket) => bucket.pagedLog('long'))
    const messageAt = (index) => ({
      author: `user ${index % 3}`,
      text: `This is message ${index}, of an ordinary length for a chat.`,
    })
    let valueBytes = 0
    for (let start = 0; start < 100_000; start += 500) {
      const turn = (start / 500) % 3
      const messages = Array.from({ length: 500 }, (_, offset) => messageAt(start + offset))
      valueBytes += JSON.stringify(messages).length
      await put(
        nodes[turn],
        messages.map((message) => logs[turn].append(message)),
      )
    }
    await world.sleep(11_000)
    const reader = await joinLate()
    const before = world.heardBy(reader).bytes

    const page = await pageOf(reader, logs[0], 50)

    expect(page.entries).toEqual(Array.from({ length: 50 }, (_, offset) => messageAt(99_950 + offset)))
    expect((world.heardBy(reader).bytes - before) / valueBytes).toBeLessThan(0.01)
  }),
)

story('a paged log reads as a plain one, page by page, whoever wrote and whenever', async (world) => {
  lowerLimit('pageEntries', 3)
  const { connect, nodes, buckets, chat, joinLate } = await team(world, ['write', 'write'])
  const logs = buckets.map((bucket) => bucket.pagedLog('paged'))
  await nodes[2].disconnect()
  for (let index = 0; index < 25; index++) {
    await nodes[index % 3].update([logs[index % 3].append(index), chat.append(index)])
    if (index % 4 === 0) await sync(nodes[0], nodes[1])
  }
  await nodes[2].migrate(connect)
  await sync(...nodes)
  const reader = await joinLate()

  for (const count of [1, 4, 25, 26]) {
    const pages = [await pageOf(reader, logs[0], count)]
    while (pages[0].earlier) pages.unshift(await pageOf(reader, logs[0], count, pages[0].earlier))
    expect([pages.flatMap(({ entries }) => entries), pages.length]).toEqual([
      await reader.read(chat),
      Math.ceil(25 / count),
    ])
  }
})

test('appending loads nothing, what is loaded reads offline, and what is not rejects', () =>
  inSimulator(async (world) => {
    lowerLimit('pageEntries', 3)
    const { nodes, buckets } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [hers, his] = buckets.map((bucket) => bucket.pagedLog('paged'))
    for (let index = 0; index < 20; index++) await put(alice, hers.append(index))
    await put(bob, his.append('blind'))
    expect(
      world
        .heardBy(bob)
        .messages.flatMap(({ fetched }) => fetched?.entries ?? [])
        .filter(({ note }) => !note),
    ).toEqual([])
    const pages = []
    bob.watch(
      (tx) => his.last(tx, 3),
      ({ entries }) => pages.push(entries),
    )
    await world.eventually(() => pages.at(-1)).toEqual([18, 19, 'blind'])
    await bob.disconnect()

    for (const word of ['a', 'b', 'c']) await bob.update(his.append(word))

    await world.eventually(() => pages.at(-1)).toEqual(['a', 'b', 'c'])
    await expect(pageOf(bob, his, 20)).rejects.toMatchObject(unavailable)
    await expect(pageOf(bob, his, 0)).rejects.toMatchObject({ name: 'InvalidArgumentError' })
  }))

story("a collection's entries are fetched singly, and one that is not loaded is not absent", async (world) => {
  const { connect, nodes, bucket } = await team(world, ['write'])
  const [alice, bob] = nodes
  const files = bucket.collection('files')
  await put(
    alice,
    ['a', 'b', 'c'].map((key) => files.set(key, key.repeat(20_000))),
  )
  await stable(alice.update(files.delete('c')))
  const before = world.heardBy(bob).bytes

  expect([await bob.read(files.keys), await bob.read(files.get('c')), await bob.read(files.get('never'))]).toEqual([
    ['a', 'b'],
    undefined,
    undefined,
  ])
  expect(await bob.read(files.get('a'))).toHaveLength(20_000)
  expect(world.heardBy(bob).bytes - before).toBeLessThan(50_000)
  await bob.disconnect()
  await expect(bob.read(files.get('b'))).rejects.toMatchObject(unavailable)

  await Promise.all([bob.update(files.delete('a')), alice.update(files.set('a', 'new'))])
  await bob.migrate(connect)
  await sync(alice, bob)
  for (const node of nodes)
    expect((await node.read(files.keys)).includes('a')).toBe((await node.read(files.get('a'))) === 'new')
})

story('a transaction reads its own entry on a new page, offline', async (world) => {
  const { nodes, buckets } = await team(world, ['write'])
  const [alice, bob] = nodes
  const [hers, his] = buckets.map((bucket) => bucket.pagedLog('pages'))
  await put(alice, hers.append(1))
  await sync(alice, bob)
  await pageOf(bob, his, 5)
  await bob.disconnect()

  const { value } = await bob.transact((tx) => {
    tx.update(his.append(2))
    return his.last(tx, 5)
  })

  expect([value.entries, (await pageOf(bob, his, 5)).entries]).toEqual([
    [1, 2],
    [1, 2],
  ])
})
