import { expect, test } from 'vitest'
import { engineOf } from '../../src/edge/hosts.ts'
import { lowerLimit } from '../net/fixtures.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { checkpointOften, writeUntilPruned } from '../support/history.ts'
import { put, sync, team } from './team.ts'

const objectsOf = (bucket) => [bucket.log('chat'), bucket.register('title'), bucket.text('notes'), bucket.set('tags')]
const readAll = async (node, bucket) => {
  const [chat, title, notes, tags] = await Promise.all(objectsOf(bucket).map((reference) => node.read(reference)))
  return [chat, title, notes, [...tags]]
}

story('a view shows what its members wrote, and can be widened, also after pruning', async (world) => {
  checkpointOften()
  const { core, nodes, bucket, joinLate } = await team(world, ['write', 'write'], { retentionMs: 200 })
  const [alice, bob, carol] = nodes
  const [chat, title, notes, tags] = objectsOf(bucket)
  const ours = bucket.limitedTo([alice.id, bob.id])
  const heard = []
  bob.subscribe(ours.log('chat'), (messages) => heard.push(messages))
  await put(alice, [chat.append('alice'), title.assign('ours'), notes.splice(0, 0, 'ad'), tags.add('kept')])
  await sync(...nodes)
  await put(carol, [chat.append('carol'), title.assign('theirs'), notes.splice(0, 1, 'XY'), tags.remove('kept')])
  await sync(...nodes)
  await put(bob, [chat.append('bob'), notes.splice(1, 0, 'b')])
  const limited = await readAll(bob, ours)
  const padding = [chat.append(0), title.assign('theirs'), notes.splice(0, 0, ''), tags.add(0)]
  const count = await writeUntilPruned(world, carol, padding, [core])
  const late = await joinLate()

  expect(limited).toEqual([['alice', 'bob'], 'ours', expect.stringMatching(/^(ab|ba)d$/), ['kept']])
  expect([await readAll(late, ours), heard.at(-1)]).toEqual([limited, limited[0]])
  const widened = await readAll(late, ours.limitedTo(nodes.map(({ id }) => id)))
  expect(widened).toEqual([['alice', 'carol', 'bob', ...Array(count).fill(0)], 'theirs', 'XbYd', [0]])
  expect(await readAll(late, bucket)).toEqual(widened)
})

test('a member edits through the view, and a transaction keeps to one view of an object', () =>
  inSimulator(async (world) => {
    const { nodes, bucket } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [all, mine] = [bucket.text('notes'), bucket.limitedTo([alice.id]).text('notes')]
    await put(alice, all.splice(0, 0, 'ac'))
    await sync(alice, bob)
    await put(bob, all.splice(0, 0, '>> '))
    await sync(alice, bob)

    await alice.update(mine.splice(1, 0, 'b'))

    expect([await alice.read(mine), await alice.read(all)]).toEqual(['abc', '>> abc'])
    await expect(alice.update([mine.splice(0, 1), all.splice(0, 1)])).rejects.toThrow(/another view/)
    expect(() => bucket.limitedTo(['bob'])).toThrow(/not a list of identities/)
  }))

test('only a few views of an object stay open, beside those that are subscribed to', () =>
  inSimulator(async (world) => {
    lowerLimit('maxOpenViews', 2)
    const alice = await world.node()
    const bucket = await alice.createBucket()
    const views = [...'012345'].map((digit) => bucket.limitedTo([alice.id, digit.repeat(128)]).counter('likes'))
    const heard = []
    for (const view of views.slice(0, 3)) alice.subscribe(view, (value) => heard.push(value))
    await world.eventually(() => heard).toEqual([0, 0, 0])

    await alice.update(bucket.counter('likes').increment(1))

    for (const view of views) expect(await alice.read(view)).toBe(1)
    expect([heard, (await engineOf(alice)).view.objects.of(views[0].key).size]).toEqual([[0, 0, 0, 1, 1, 1], 5])
  }))
