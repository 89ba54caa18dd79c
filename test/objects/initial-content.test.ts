import { beforeEach, expect } from 'vitest'
import { put, stable, sync, team } from '../policy/team.ts'
import { story } from '../stories/story.ts'
import { checkpointOften, writeUntilPruned } from '../support/history.ts'
import { editorOf } from './editor.ts'

beforeEach(checkpointOften)

story(
  'masked initial content keeps the place of what was put into it, and shows once another gives it',
  async (world) => {
    const { core, connect, nodes, bucket, joinLate } = await team(world, ['write', 'write'], { retentionMs: 5000 })
    const [alice, bob, carol] = nodes
    const [text, list] = [bucket.text('text'), bucket.list('list')]
    const initial = [text.initialize(text.splice(0, 0, 'abc')), list.initialize(list.push('a', 'b', 'c'))]
    const shown = async (node) => [await node.read(text), (await node.read(list)).join('')]
    const editor = editorOf(carol, text)
    await alice.disconnect()
    await put(bob, initial)
    await sync(bob, carol)
    for (const index of [3, 1, 0]) await put(carol, [text.splice(index, 0, `${index}`), list.insert(index, index)])

    await bucket.grant(bob.id, 'read')
    await alice.migrate(connect)
    await sync(...nodes)
    for (const node of nodes) await world.eventually(() => shown(node)).toEqual(['013', '013'])
    await writeUntilPruned(
      world,
      alice,
      [text.splice(0, 0, 'x'), text.splice(0, 1), list.push(0), list.delete(3)],
      [core],
    )
    const late = await joinLate()
    expect(await shown(late)).toEqual(['013', '013'])

    await put(alice, initial)
    await sync(alice, carol, late)
    for (const node of [alice, carol, late]) expect(await shown(node)).toEqual(['0a1bc3', '0a1bc3'])
    await world.eventually(() => editor.text).toBe('0a1bc3')
  },
)

story('a view shows initial content only if one of its members gave it, after a checkpoint too', async (world) => {
  const { core, nodes, bucket, joinLate } = await team(world, ['write', 'write'], { retentionMs: 1000 })
  const [alice, bob, carol] = nodes
  const objectsIn = (own) => [own.text('text'), own.counter('votes')]
  const [text, votes] = objectsIn(bucket)
  const initial = [text.initialize(text.splice(0, 0, 'ac')), votes.initialize(votes.increment(1000))]
  const shown = (node, members) =>
    Promise.all(objectsIn(bucket.limitedTo(members.map(({ id }) => id))).map((object) => node.read(object)))
  await put(bob, initial)
  await sync(...nodes)
  await put(alice, text.splice(1, 0, 'b'))
  expect(await shown(alice, [alice, carol])).toEqual(['b', 0])

  await stable(carol.update(initial))
  await sync(...nodes)
  expect(await shown(alice, [alice, carol])).toEqual(['abc', 1000])

  await writeUntilPruned(world, alice, [text.splice(0, 0, 'x'), text.splice(0, 1), votes.increment(0)], [core])
  const late = await joinLate()
  expect(await shown(late, [alice])).toEqual(['b', 0])
  expect(await shown(late, [alice, carol])).toEqual(['abc', 1000])
  expect(await shown(late, [bob, carol])).toEqual(['ac', 1000])
})
