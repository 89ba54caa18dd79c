import fc from 'fast-check'
import { expect, test } from 'vitest'
import { splice, textType } from '../../src/crdt/text.ts'
import { characters } from '../../src/crdt/text-characters.ts'
import { takeDeltas } from '../../src/crdt/text-deltas.ts'
import { decode, encode } from '../../src/wire/codec.ts'
import { check } from '../support/fuzz.ts'
import { deliver, deliveryOrders, originOf, Replica, replicas } from './replica.ts'
import { boundary, patched } from './text-edits.ts'
import { naiveNodes, spell } from './text-model.ts'

const burst = fc.record({
  who: fc.nat(2),
  pulls: fc.option(fc.nat(2), { freq: 2 }),
  /** Without one it goes to the end, where the others are typing too. */
  at: fc.option(fc.nat(), { freq: 2 }),
  keys: fc.array(fc.constantFrom(...'abcdef😀🎉', 'paste', '', '', 'cut'), { minLength: 1, maxLength: 6 }),
})

/** The events of three authors who type, mostly one key to a transaction, and often before they have heard each other. */
const sessions = fc.array(burst, { minLength: 5, maxLength: 40, size: 'max' }).map((bursts) => {
  const all = replicas(textType, 3)
  for (const { who, pulls, at, keys } of bursts) {
    const author = pulls === null ? all[who] : all[who].pull(all[pulls])
    let cursor = at === null ? author.value.length : boundary(author.value, at)
    for (const key of keys) {
      const taken = { '': 1, cut: 5 }[key] ?? 0
      const gone = taken > 0 ? [...author.value.slice(0, cursor)].slice(-taken).join('') : ''
      const insert = taken > 0 ? '' : key
      author.update(splice(cursor - gone.length, gone.length, insert))
      cursor += insert.length - gone.length
    }
  }
  return all.flatMap((author) => [...author.events].filter(({ context }) => context.origin === author.origin))
})

const merged = (state, ...others) => {
  for (const other of others) textType.merge(state, textType.save(other), () => false)
  return state
}

test('typing gives the text of the naive tree in any order of delivery', () => {
  check(
    fc.property(sessions, deliveryOrders, (events, picks) => {
      expect(textType.read(deliver(textType, events, picks))).toBe(spell(naiveNodes(events)))
    }),
  )
})

test('typing survives checkpoints that cut it anywhere, per author or whole, and its deltas stay right', () => {
  const cuts = fc.array(fc.tuple(fc.nat(60), fc.nat(60), fc.nat(60), fc.boolean()), { minLength: 1, maxLength: 4 })
  check(
    fc.property(sessions, cuts, (events, all) => {
      const state = textType.create()
      const had = new Set()
      let shown = takeDeltas(state) ?? ''
      const expectAll = () => {
        shown = patched(shown, takeDeltas(state))
        expect([textType.read(state), shown]).toEqual(Array(2).fill(spell(naiveNodes([...had]))))
      }
      for (const cut of all) {
        const shares = [0, 1, 2].map((n) =>
          events.filter(({ context }) => context.origin === originOf(n) && context.seq <= cut[n]),
        )
        const keepers = (cut[3] ? shares : [shares.flat()]).map((own) => deliver(textType, own))
        merged(state, ...keepers.map((keeper) => merged(textType.create(), keeper)))
        for (const event of shares.flat()) had.add(event)
        expectAll()
      }
      for (const event of events.filter((one) => !had.has(one))) {
        textType.apply(state, event.op, event.context)
        if (had.add(event).size % 7 === 0) expectAll()
      }
      expectAll()
    }),
  )
})

test('a checkpoint has few bytes for a passage that was typed key by key, and none for the letters of a deleted one', () => {
  const author = new Replica(textType, 0)
  for (let index = 0; index < 500; index++) author.update(splice(index, 0, 'x'))
  expect(textType.save(author.state).length).toBeLessThan(500 + 40)

  author.update(splice(1, 499, ''))

  expect(textType.save(author.state).length).toBeLessThan(40)
})

test('a text reads the same from its checkpoint before and after its tree is built, and takes edits', () => {
  check(
    fc.property(sessions, fc.nat(), (events, at) => {
      const opened = new Replica(textType, 3)
      const text = spell(naiveNodes(events))
      merged(opened.state, deliver(textType, events))
      expect([opened.value, opened.state.length]).toEqual([text, text.length])

      const index = boundary(text, at)
      opened.update(splice(index, 0, '!'))

      expect(opened.value).toBe(`${text.slice(0, index)}!${text.slice(index)}`)
    }),
  )
})

test.each([
  [
    'reaches past the end',
    [
      [0, 3],
      [4, 5],
    ],
  ],
  ['leaves characters out', [[0, 3]]],
  [
    'repeats characters without end',
    [
      [0, 4],
      [0, 4],
    ],
  ],
  [
    'cuts a surrogate pair',
    [
      [2, 4],
      [0, 2],
    ],
  ],
])('a layout that %s is malformed', (_, extents) => {
  const layout = extents.map(([start, end]) => ({ start, end }))

  expect(() => decode(characters, encode(characters, { text: 'a😀b', layout }))).toThrow(/does not fit/)
})
