import { expect, test } from 'vitest'
import { lowerLimit } from '../net/fixtures.ts'
import { put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { editorOf } from './editor.ts'

story('editors follow a text by deltas, through open transactions and masking, and cursors stay put', async (world) => {
  const { connect, nodes, bucket } = await team(world, ['write', 'write'])
  const [alice, bob, carol] = nodes
  const [notes, nested] = [bucket.text('notes'), bucket.map('map').text('inner')]
  await put(carol, [notes.splice(0, 0, 'one three'), nested.splice(0, 0, 'ac')])
  await sync(...nodes)
  const [first, inner] = [editorOf(carol, notes), editorOf(carol, nested)]
  const cursor = await alice.read(notes.cursorAt(4, 'after'))
  const indexes = []
  carol.subscribe(notes.indexOf(cursor), (index) => indexes.push(index))
  await alice.disconnect()
  await bucket.revoke(bob.id)

  await carol.transact(async (tx) => {
    await tx.read(notes)
    await put(bob, [notes.splice(4, 0, 'two '), nested.splice(1, 0, 'b')])
    await sync(bob, carol)
  })
  const second = editorOf(carol, notes)
  await world.eventually(() => second.text).toBe('one two three')
  await alice.migrate(connect)
  await sync(...nodes)

  await world
    .eventually(() => [first.text, second.text, inner.text, indexes])
    .toEqual(['one three', 'one three', 'ac', [4, 8, 4]])
  expect(first.deltas.slice(0, 2)).toEqual([
    [{ index: 0, count: 0, insert: 'one three' }],
    [{ index: 4, count: 0, insert: 'two ' }],
  ])
  expect(inner.deltas[1]).toEqual([{ index: 1, count: 0, insert: 'b' }])
  expect(await carol.read(notes.length)).toBe(9)
})

story(
  'an emoji before another, edited around and between, is the same everywhere and after a restart',
  async (world) => {
    const { nodes, bucket } = await team(world, ['write'])
    const [alice, bob] = nodes
    const notes = bucket.text('notes')
    await put(alice, [notes.splice(0, 0, '😀'), notes.splice(0, 0, '😁')])
    await sync(alice, bob)

    await Promise.all([
      put(alice, [notes.splice(2, 0, '-'), notes.splice(0, 0, '<')]),
      put(bob, notes.splice(await bob.read(notes.length), 0, '>')),
    ])
    await sync(alice, bob)
    await world.kill(bob)

    for (const node of [alice, await world.restart(bob)]) expect(await node.read(notes)).toBe('<😁-😀>')
    await expect(alice.update(notes.splice(2, 0, 'x'))).rejects.toThrow(/inside a surrogate pair/)
  },
)

test('a value that is changed three times, undone and redone ends as it was, with no key missing', () =>
  inSimulator(async (world) => {
    const alice = await world.node()
    const bucket = await alice.createBucket()
    const [title, map] = [bucket.register('title'), bucket.map('map')]
    const manager = await alice.createUndoManager([title, map])
    const state = async () => [await alice.read(title), await alice.read(map)]
    const states = [await state()]
    for (const value of [1, 2, 3]) {
      await alice.update([title.assign(value), map.register('key').assign(value)])
      states.push(await state())
    }

    for (const expected of states.slice(0, -1).toReversed()) expect(await manager.undo().then(state)).toEqual(expected)
    expect([manager.canUndo, await manager.undo()]).toEqual([false, undefined])
    for (const expected of states.slice(1)) expect(await manager.redo().then(state)).toEqual(expected)

    expect([states.at(-1), manager.canRedo]).toEqual([[3, { key: 3 }], false])
  }))

story("undo takes back one's own changes alone, everywhere", async (world) => {
  const { nodes, bucket } = await team(world, ['write'])
  const [alice, bob] = nodes
  const [notes, list, map] = [bucket.text('notes'), bucket.list('list'), bucket.map('map')]
  await put(bob, [list.push('a', 'b'), map.counter('score').increment(5)])
  await sync(alice, bob)
  const manager = await alice.createUndoManager([notes, list, map])
  await put(alice, [notes.splice(0, 0, 'mine'), notes.splice(0, 1), list.move(0, 1), map.remove('score')])
  await sync(alice, bob)
  await put(bob, [notes.splice(1, 0, 'THEIRS'), list.push('c')])
  await sync(alice, bob)
  const seen = () => Promise.all([notes, list, map].map((reference) => bob.read(reference)))

  await manager.undo()
  await world.eventually(seen).toEqual(['THEIRS', ['a', 'b', 'c'], { score: 5 }])
  await manager.redo()
  await world.eventually(seen).toEqual(['iTHEIRSne', ['b', 'a', 'c'], {}])
})

test('changes that come close together are one step, and a new change ends redoing', () =>
  inSimulator(async (world) => {
    const alice = await world.node()
    const bucket = await alice.createBucket()
    const notes = bucket.text('notes')
    const manager = await alice.createUndoManager(notes, { mergeMs: 500 })
    for (const [index, char] of [...'ab cd'].entries()) {
      await alice.update(notes.splice(index, 0, char))
      await world.sleep(char === ' ' ? 600 : 100)
    }

    await manager.undo()
    expect(await alice.read(notes)).toBe('ab ')
    await alice.update(notes.splice(0, 0, '>'))

    expect(await manager.redo()).toBeUndefined()
    await expect(alice.createUndoManager(bucket.log('log'))).rejects.toThrow(/cannot be undone/)
    manager.close()
    await expect(manager.undo()).rejects.toMatchObject({ name: 'ClosedError' })
  }))

test.each([0, 1, 2, 3])('edits that are made %i ms apart and not awaited keep their order while the text opens', (ms) =>
  inSimulator(async (world) => {
    const { nodes, bucket } = await team(world, ['write'])
    const [alice, bob] = nodes
    for (let round = 0; round < 5; round++) {
      const text = bucket.text(`text ${round}`)
      await put(alice, text.splice(0, 0, '-'))
      await sync(alice, bob)
      const letters = [...'abcdefghijklmnopqrstuvwxyz']
      const edits = []
      for (const letter of letters) {
        edits.push(bob.update(text.splice(0, 0, letter)), bob.update(bucket.counter('keys').increment()))
        await world.sleep(ms)
      }
      await Promise.all(edits)
      expect(await bob.read(text)).toBe(`${letters.reverse().join('')}-`)
    }
  }),
)

test('an undo that finds no room keeps its step, and one that is too large ends the history', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, connect } = await team(world, [])
    const [alice] = nodes
    const list = bucket.list('list')
    lowerLimit('maxTransactionBytes', 2000)
    for (let count = 0; count < 3; count++) await put(alice, list.push('x'.repeat(1000)))
    const history = await alice.createUndoManager([list])
    await put(alice, list.delete(0, 3))
    await alice.disconnect()
    lowerLimit('maxTailBytes', 2100)
    await alice.update(list.push('x'.repeat(1500)))

    await expect(history.undo()).rejects.toThrow(/not stable yet/)
    await alice.migrate(connect)
    await world.eventually(() => alice.status.tail).toBe(0)
    await stable(history.undo())
    expect(await alice.read(list)).toEqual([])

    await world.eventually(() => alice.status.tail).toBe(0)
    await expect(history.undo()).rejects.toThrow(/Split it/)
    expect([history.canUndo, history.canRedo]).toEqual([false, false])
    await expect(alice.createUndoManager([bucket.collection('files').get('a')])).rejects.toThrow(/cannot be undone/)
  }))
