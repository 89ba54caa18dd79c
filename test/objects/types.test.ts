import { expect, test } from 'vitest'
import { put, stable, sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { checkpointOften, writeUntilPruned } from '../support/history.ts'

const invalid = { name: 'InvalidArgumentError' }

story(
  "the thesis's figure 8.1: a counter through the core, and a grow-only map in a group's transaction",
  async (world) => {
    const { nodes, bucket } = await team(world, ['write'])
    const [alice, bob] = nodes
    const counter = bucket.counter('myCounter')
    await alice.update(counter.increment(3))
    const [group] = await world.gather(nodes)
    const map = bucket.growOnlyMap('myMap')

    await group.transact((tx) => tx.update([map.register('a').assign(42), map.set('e').addAll([1, 2, 3, 4])]))

    expect([...(await alice.read(map.set('e')))]).toEqual([1, 2, 3, 4])
    await world.eventually(() => bob.read(map)).toEqual({ a: 42, e: new Set([1, 2, 3, 4]) })
    expect(await bob.read(counter)).toBe(3)
  },
)

story(
  'each type settles concurrent operations by its rule, also for a reader who starts from a checkpoint',
  async (world) => {
    checkpointOften()
    const { core, connect, nodes, bucket, joinLate } = await team(world, ['write'], { retentionMs: 200 })
    const [alice, bob] = nodes
    const [on, off] = [bucket.flag('on'), bucket.flag('off', { wins: 'disable' })]
    const [kept, gone] = [bucket.map('kept'), bucket.map('gone', { wins: 'remove' })]
    const [choice, banned, order] = [
      bucket.multiRegister('choice'),
      bucket.set('banned', { wins: 'remove' }),
      bucket.list('order'),
    ]
    const all = [on, off, kept, gone, choice, banned, order]
    const count = (map) => map.map('inner').counter('n').increment(1)
    await put(alice, [count(kept), count(gone), banned.add('x'), order.push('a', 'b', 'c')])
    await sync(alice, bob)
    for (const node of nodes) await Promise.all(all.map((reference) => node.read(reference)))
    await bob.disconnect()

    await alice.update([
      on.enable(),
      off.enable(),
      count(kept),
      count(gone),
      choice.assign('A'),
      banned.add('x'),
      order.move(0, 2),
    ])
    await bob.update([
      on.disable(),
      off.disable(),
      kept.remove('inner'),
      gone.remove('inner'),
      choice.assign('B'),
      banned.remove('x'),
    ])
    await bob.update([order.move(0, 2), order.delete(0)])
    await bob.migrate(connect)
    await sync(alice, bob)

    const read = (node) => Promise.all(all.map((reference) => node.read(reference)))
    const expected = [true, false, { inner: { n: 2 } }, {}, expect.arrayContaining(['A', 'B']), new Set(), ['c', 'a']]
    for (const node of nodes) expect(await read(node)).toEqual(expected)
    const harmless = [
      on.enable(),
      off.disable(),
      kept.map('inner').counter('n').increment(0),
      gone.remove('none'),
      banned.remove('x'),
      order.move(0, 0),
    ]
    await writeUntilPruned(world, alice, harmless, [core])
    expect(await read(await joinLate())).toEqual(expected)
  },
)

test('bytes are values, and a reader cannot change them', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, chat } = await team(world, ['read'])
    const [alice, bob] = nodes
    const [photo, bytes] = [bucket.register('photo'), Uint8Array.of(1, 2)]
    const operations = [photo.assign(bytes), chat.append({ bytes }), chat.append(bytes)]
    bytes.fill(9)
    await put(alice, operations)

    for (const node of [alice, bob]) {
      const [top, log] = [await node.read(photo), await node.read(chat)]
      for (const shown of [top, log[0].bytes, log[1]]) shown.fill(0)
      const again = await node.read(chat)
      expect([await node.read(photo), again[0].bytes, again[1]]).toEqual(Array(3).fill(Uint8Array.of(1, 2)))
    }
  }))

test('an unsupported value, a wrong index and one name as two types are refused by name, and change nothing', () =>
  inSimulator(async (world) => {
    const alice = await world.node()
    const bucket = await alice.createBucket()
    const [list, map] = [bucket.list('list'), bucket.map('map')]
    await alice.update([list.push(1), map.counter('key').increment(1)])

    expect(() => list.push(new Date())).toThrow(/an instance of "Date"/)
    expect(() => bucket.text('list')).toThrow('"list" is a "list" in this bucket, not a "text"')
    expect(() => bucket.limitedTo([]).pagedLog('map')).toThrow(/is a "map"/)
    expect(() => bucket.set('set', { wins: 'both' })).toThrow(/Use 'add' or 'remove'/)
    for (const wrong of [list.insert(3, 0), list.delete(1), list.move(0, 1), map.text('key').splice(0, 0, 'a')]) {
      await expect(alice.update([list.push(2), wrong, wrong, wrong].toReversed())).rejects.toMatchObject(invalid)
    }
    await expect(alice.read(map.text('key'))).rejects.toMatchObject(invalid)
    expect([await alice.read(list), await alice.read(map)]).toEqual([[1], { key: 1 }])
  }))

story(
  'two offline devices give objects their initial content, and there is one copy with both their edits',
  async (world) => {
    checkpointOften()
    const { core, connect, nodes, bucket, joinLate } = await team(world, ['write'], { retentionMs: 200 })
    const [alice, bob] = nodes
    const [notes, board] = [bucket.text('notes'), bucket.map('board')]
    const initial = [
      notes.initialize(notes.splice(0, 0, 'Hello')),
      board.initialize([
        board.counter('score').increment(100),
        board.list('tiles').push(1, 2),
        board.register('turn').assign('nobody'),
      ]),
    ]
    for (const node of nodes) await Promise.all([node.read(notes), node.read(board)]).then(() => node.disconnect())
    await alice.update([initial, notes.splice(0, 0, '> '), board.register('turn').assign('alice')])
    await bob.update(initial)
    await bob.update([notes.splice(5, 0, '!'), board.list('tiles').delete(0)])

    for (const node of nodes) await node.migrate(connect)
    await sync(alice, bob)
    await writeUntilPruned(world, bob, initial, [core])

    for (const node of [alice, bob, await joinLate()]) {
      expect([await node.read(notes), await node.read(board)]).toEqual([
        '> Hello!',
        { score: 100, tiles: [2], turn: 'alice' },
      ])
    }
    expect(await alice.read(bucket.limitedTo([alice.id]).text('notes'))).toBe('> Hello')
  },
)

const json = {
  encode: (value) => new TextEncoder().encode(JSON.stringify(value)),
  decode: (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
}
const highScore = {
  name: 'high score',
  operations: ['score'],
  describe: (value) => ({ name: 'score', value }),
  encode: json.encode,
  decode(bytes) {
    if (typeof json.decode(bytes) !== 'number') throw new TypeError('not a number')
    return json.decode(bytes)
  },
  create: () => ({ best: 0 }),
  copy: (state) => ({ ...state }),
  apply(state, score) {
    if (score === 13) throw new Error('a bug')
    state.best = Math.max(state.best, score)
  },
  read: ({ best }) => best,
  save: ({ best }) => json.encode(best),
  merge(state, saved) {
    this.apply(state, this.decode(saved))
  },
}

story(
  "an application's own type is checkpointed, masked and handed back, and its faults stop nothing",
  async (world) => {
    checkpointOften()
    const { core, connect, nodes, bucket, buckets, joinLate } = await team(world, ['write'], { retentionMs: 200 })
    const [alice, bob] = nodes
    const [best, bobs] = buckets.map((own) => own.object(highScore, 'best'))
    await put(bob, [
      bobs.perform({ op: 7 }),
      bobs.perform({ op: 13 }),
      bobs.perform({ prepare: (state) => state.best + 1 }),
    ])
    await writeUntilPruned(world, bob, bobs.perform({ op: 1 }), [core])
    await bob.disconnect()
    await stable(bucket.revoke(bob.id))
    await bob.update(bobs.perform({ op: 99 }))

    await bob.migrate(connect)
    await sync(alice, bob)

    expect([await alice.read(best), await (await joinLate()).read(best)]).toEqual([8, 8])
    await world.eventually(() => bob.masked()).toMatchObject([{ operations: [{ name: 'score', value: 99 }] }])
    expect(() => best.perform({ op: 'ten' })).toThrow(/no operation of the "custom high score"/)
    expect(() => bucket.object({ ...highScore }, 'other')).toThrow(/Two data types/)
    expect(() => bucket.object({ name: 'empty' }, 'other')).toThrow(/lacks describe/)
  },
)
