import fc from 'fast-check'
import { expect, test } from 'vitest'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { deleteAt, insertAt, listType, move, pushAll } from '../../src/crdt/list.ts'
import { check } from '../support/fuzz.ts'
import { editOf, listEdits } from './list-edits.ts'
import { deliver, deliveryOrders, expectModel, inArbitrationOrder, originOf, replicas, scripts } from './replica.ts'

/** Three replicas that hold a list of these letters, which the first inserted. */
function sharing(letters) {
  const all = replicas(listType, 3)
  all[0].update(pushAll([...letters]))
  return all.map((replica) => replica.pull(all[0]))
}

function agreed(...all) {
  const [first, ...rest] = all.map((replica) => replica.pull(...all).value.join(''))
  for (const other of rest) expect(other).toBe(first)
  return first
}

const savedBy = (origin, events) =>
  listType.save(
    deliver(
      listType,
      events.filter(({ context }) => context.origin === origin),
    ),
  )

/** The list with one author masked, which must be the same from operations, from checkpoints, and once saved. */
function masking({ origin: hidden }, { events }) {
  const [applied, merged, reloaded] = [listType.create(), listType.create(), listType.create()]
  for (const { op, context } of events)
    listType[context.origin === hidden ? 'applyMasked' : 'apply'](applied, op, context)
  for (const origin of [2, 1, 0].map(originOf)) {
    listType[origin === hidden ? 'mergeMasked' : 'merge'](merged, savedBy(origin, [...events]), () => false)
  }
  listType.merge(reloaded, listType.save(applied), () => false)
  for (const state of [merged, reloaded]) expect(listType.read(state)).toEqual(listType.read(applied))
  return applied
}

const spelt = (state) => listType.read(state).join('')

test('the operations of one transaction build on each other', () => {
  const [alice, bob] = sharing('a')
  alice.update(pushAll([...'bcd']), move(1, 3), insertAt(4, ['e']), deleteAt(1, 1), move(2, 0))
  expect(agreed(alice, bob)).toBe('bade')
})

test('runs that two people insert at one place do not interleave, forwards or backwards', () => {
  const [alice, bob] = sharing('[]')
  for (const [at, letter] of [...'abc'].entries()) alice.update(insertAt(1 + at, [letter]))
  for (const letter of 'zyx') bob.update(insertAt(1, [letter]))
  expect(['[abcxyz]', '[xyzabc]']).toContain(agreed(alice, bob))
})

test('of two concurrent moves of an item the later wins', () => {
  const [alice, bob] = sharing('abcd')
  alice.update(pushAll(['e'])).update(move(1, 3))
  expect(agreed(alice, bob.update(move(1, 0)))).toBe('acdbe')
})

test('a deletion beats a concurrent move, even a later one', () => {
  const [alice, bob] = sharing('abc')
  expect(agreed(alice.update(deleteAt(0, 1)), bob.update(move(0, 1)).update(move(1, 2)))).toBe('bc')
})

test('an insertion beside an item stays behind when the item is moved meanwhile', () => {
  const [alice, bob] = sharing('abc')
  expect(agreed(alice.update(move(0, 2)), bob.update(insertAt(1, ['x'])))).toBe('xbca')
})

test('a move to a place that does not exist leaves the item where it is', () => {
  const [alice, bob] = sharing('ab')
  const op = move(0, 1).prepare(bob.state)
  bob.update({ op: { ...op, anchor: { parent: { ...op.item, seq: 99 }, side: 'right' } } })
  expect(agreed(alice, bob)).toBe('ab')
})

test('a read is frozen, guards its bytes, and is the same array until the list changes', () => {
  const [alice, bob] = sharing('ab')
  bob.update(deleteAt(0, 1))
  const read = alice.update(deleteAt(0, 1), pushAll([Uint8Array.of(1)])).value
  read[1].fill(9)
  expect(Object.isFrozen(read)).toBe(true)
  expect(alice.pull(bob).update(pushAll([]), deleteAt(2, 0)).value).toBe(read)
  expect(alice.update(move(1, 0)).value).toEqual([Uint8Array.of(1), 'b'])
})

test('rules see the name of each operation, and the values of an insertion', () => {
  const [{ state }] = sharing('ab')
  expect([pushAll([1]), deleteAt(0, 1), move(0, 1)].map((intent) => listType.describe(intent.prepare(state)))).toEqual([
    { name: 'insert', value: [1] },
    { name: 'delete' },
    { name: 'move' },
  ])
})

test.each([
  [() => insertAt(-1, []), /insert at is -1. Pass an integer/],
  [() => insertAt(3, [1]), /insert at 3: the list's length is 2. Read/],
  [() => insertAt(0, 'ab'), /not a string. Wrap/],
  [() => pushAll(new Array(1)), /is undefined. Use/],
  [() => deleteAt(0, 0.5), /items to delete is 0.5/],
  [() => deleteAt(1, 2), /delete 2 at 1/],
  [() => move('0', 1), /move from is a string/],
  [() => move(2, 0), /move from 2 to 0/],
  [() => move(0, 2), /move from 0 to 2/],
])('a wrong argument is refused: %s', (intent, message) => {
  const attempt = () => sharing('ab')[0].update(intent())
  expect(attempt).toThrow(InvalidArgumentError)
  expect(attempt).toThrow(message)
})

test('masked operations show nothing, and hold the places that others hang on', () => {
  const [alice, bob] = sharing('abc')
  bob.update(insertAt(1, [...'XY']), move(0, 4), deleteAt(2, 1))
  alice.pull(bob).update(insertAt(1, ['1']), pushAll(['2']))
  expect([alice.value.join(''), spelt(masking(bob, alice))]).toEqual(['X1Yca2', 'a1bc2'])
})

test('a move does not bring back a masked item, and still holds its own place', () => {
  const [alice, bob] = sharing('a')
  alice.pull(bob.update(insertAt(0, ['X']))).update(move(0, 1), pushAll(['b']))
  expect(spelt(masking(bob, alice))).toBe('ab')
})

test('masked transactions that are submitted again find each other', () => {
  const [alice, bob, carol] = sharing('ab')
  bob.update(insertAt(1, [...'xyz'])).update(move(1, 4), deleteAt(1, 1), insertAt(2, ['w']))
  const state = masking(bob, bob)
  const renamed = (dot) => (dot.origin === bob.origin ? { origin: carol.origin, seq: dot.seq + 5 } : dot)
  for (const { op, context } of [...bob.events].filter((event) => !alice.events.has(event))) {
    listType.apply(state, listType.rename(op, renamed), { ...context, ...renamed(context) })
  }
  expect(spelt(state)).toBe('azwbx')
})

/** Fugue as a tree that is walked, with a node for each place. It knows only what the authors meant. */
function model(events) {
  const root = { left: [], right: [] }
  const walk = (node) => [...node.left.flatMap(walk), node, ...node.right.flatMap(walk)]
  const shown = (places, known) => {
    const deleted = new Set(known.flatMap(({ note }) => note.deleted ?? []))
    const latest = new Map(known.flatMap((event) => (event.note.values ?? []).map((value) => [value, event])))
    return places.filter(({ value, event }) => event && latest.get(value) === event && !deleted.has(value))
  }
  const ordered = inArbitrationOrder(events)
  for (const event of ordered.filter(({ note }) => note.values)) {
    const isSeen = (node) => node === root || event.saw.has(node.event)
    const places = walk(root).filter(isSeen)
    const seen = ordered.filter((other) => event.saw.has(other))
    const before = shown(places, seen)[event.note.at - 1] ?? root
    const [parent, side] = before.right.some(isSeen) ? [places[places.indexOf(before) + 1], 'left'] : [before, 'right']
    const siblings = parent[side]
    siblings.push(...event.note.values.reduceRight((right, value) => [{ value, event, left: [], right }], []))
    const isFollower = ({ origin, seq, index }) =>
      side === 'right' && index === 0 && origin === parent.event?.context.origin && seq === parent.event.context.seq + 1
    const key = ({ event: { context } }) =>
      [isFollower(context), context.origin, 1000 + context.seq, context.index].join()
    siblings.sort((a, b) => (key(a) < key(b) === (side === 'right') ? -1 : 1))
  }
  return shown(walk(root), ordered).map(({ value }) => value)
}

function act(transaction, action) {
  const edit = editOf(transaction.read(), action)
  transaction.update(edit.intent, edit)
  expect(transaction.read()).toEqual(edit.after)
}

test('three replicas agree with a naive model', () => {
  check(
    fc.property(scripts(listEdits), deliveryOrders, (script, picks) =>
      expectModel(listType, { script, picks, act, model }),
    ),
    20,
  )
})

test("authors' states that were built apart merge to the whole, and masking an author keeps the others' items", () => {
  check(
    fc.property(scripts(listEdits), fc.shuffledSubarray([0, 1, 2], { minLength: 3 }), (script, order) => {
      const all = replicas(listType, 3)
      for (const { at, from, actions } of script) {
        const transaction = all[at].pull(all[from]).begin()
        for (const action of actions) act(transaction, action)
        transaction.commit()
      }
      const whole = all[0].pull(...all)
      const events = [...whole.events]
      const merged = listType.create()
      for (const n of order) listType.merge(merged, savedBy(originOf(n), events), () => false)
      expect(listType.read(merged)).toEqual(whole.value)

      const others = events.filter(({ context }) => context.origin !== originOf(order[0]))
      const deleted = others.flatMap(({ note }) => note.deleted ?? [])
      const inserted = others.flatMap(({ op, note }) => (op.type === 'insert' ? note.values : []))
      const kept = inserted.filter((value) => !deleted.includes(value))
      expect(listType.read(masking(all[order[0]], whole)).toSorted()).toEqual(kept.sort())
    }),
    20,
  )
})
