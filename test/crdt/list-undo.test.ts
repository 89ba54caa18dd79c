import fc from 'fast-check'
import { expect, test } from 'vitest'
import { uncommitted } from '../../src/crdt/data-type.ts'
import { deleteAt, insertAt, listType, move, pushAll } from '../../src/crdt/list.ts'
import { check } from '../support/fuzz.ts'
import { editOf, listEdits } from './list-edits.ts'
import { Replica } from './replica.ts'

/** A replica that keeps the reversals of its transactions. */
class Author extends Replica {
  undos = []
  redos = []
  #record = listType.recorder()
  #count = 0

  get letters() {
    return this.value.join('')
  }

  /** Each of `writes` is an intent, or makes one from the transaction's view. */
  do(...writes) {
    const draft = listType.copy(this.state)
    const sources = writes.map((write, index) => {
      const op = (write.prepare ? write : write(listType.read(draft))).prepare(draft)
      listType.apply(draft, op, { ...uncommitted, index })
      return () => [op]
    })
    this.redos = []
    return this.#run(sources, this.undos)
  }

  undo() {
    return this.#run(this.undos.pop(), this.redos)
  }

  redo() {
    return this.#run(this.redos.pop(), this.undos)
  }

  #run(sources, stack) {
    const time = 1 + Math.max(0, ...[...this.events].map(({ context }) => context.time))
    const [seq, scratch, events, lastFirst] = [++this.#count, listType.copy(this.state), [], []]
    for (const source of sources) {
      for (const op of source(scratch)) {
        const context = { origin: this.origin, seq, time, index: events.length }
        lastFirst.unshift(this.#record(scratch, op, context))
        listType.apply(scratch, op, context)
        events.push({ op, context })
      }
    }
    stack.push(lastFirst)
    return this.pull({ events })
  }
}

/** Alice has inserted the letters, and Bob has seen them. */
function pair(letters) {
  const alice = new Author(listType, 0).do(pushAll([...letters]))
  return [alice, new Author(listType, 1).pull(alice)]
}

const walk = (author, ...steps) => steps.map((step) => author[step]().letters)

test('undo and redo follow items that an undo put back', () => {
  const [alice] = pair('abc')
  alice.do(move(0, 2)).do(deleteAt(1, 2))
  expect(walk(alice, 'undo', 'undo', 'undo', 'redo', 'redo', 'redo')).toEqual(['bca', 'abc', '', 'abc', 'bca', 'b'])
})

test("undoing an insertion deletes its items wherever they have moved, and spares another's", () => {
  const [alice, bob] = pair('abc')
  alice.pull(bob.do(insertAt(1, ['X']), move(0, 3)))
  expect(walk(alice, 'undo', 'redo')).toEqual(['X', 'Xbca'])
})

test('undoing a deletion puts the items back around what another inserted meanwhile, a stretch at a time', () => {
  const [alice, bob] = pair('abcd')
  alice.do(deleteAt(0, 4)).pull(bob.do(insertAt(2, ['X'])))
  expect(alice.undo().letters).toBe('abXcd')
  expect(alice.redos[0]).toHaveLength(2)
})

test('undoing a deletion puts an item where another moved it meanwhile', () => {
  const [alice, bob] = pair('abc')
  alice.do(deleteAt(0, 1)).pull(bob.do(move(0, 2)))
  expect(alice.undo().letters).toBe('bca')
})

test('undoing a move takes the item back among what others have done', () => {
  const [alice, bob] = pair('abc')
  alice.do(move(1, 2)).pull(bob.do(insertAt(0, ['X'])))
  expect(walk(alice, 'undo', 'redo')).toEqual(['Xabc', 'Xacb'])
})

test.each([
  ['moved', move(2, 1), 'bac'],
  ['deleted', deleteAt(2, 1), 'bc'],
])('a move is not undone once another has %s the item', (_, intent, expected) => {
  const [alice, bob] = pair('abc')
  alice.pull(bob.pull(alice.do(move(0, 2))).do(intent))
  expect(walk(alice, 'undo', 'redo')).toEqual([expected, expected])
})

test('undoing a deletion does not bring back what another had deleted first', () => {
  const [alice, bob] = pair('abc')
  const late = deleteAt(0, 2).prepare(alice.state)
  alice.pull(bob.do(deleteAt(0, 1))).do({ prepare: () => late })
  expect(alice.undo().letters).toBe('bc')
})

test.each(['alice', 'bob'])("nothing is left to undo of Bob's changes to Alice's items once %s is masked", (name) => {
  const [alice, bob] = pair('abc')
  bob.do(move(0, 2), deleteAt(0, 1))
  const state = listType.create()
  for (const { op, context } of bob.events) {
    listType[context.origin === { alice, bob }[name].origin ? 'applyMasked' : 'apply'](state, op, context)
  }
  expect(bob.undos[0].flatMap((reversal) => reversal(state))).toEqual([])
})

const sessions = (...kinds) =>
  fc.array(fc.tuple(fc.constantFrom(...kinds), fc.array(listEdits, { minLength: 1, maxLength: 3 })), {
    minLength: 40,
    maxLength: 40,
  })
const writesOf = (edits) => edits.map((edit) => (view) => editOf(view, edit).intent)

test('alone, undo and redo walk through the lists that there have been', () => {
  check(
    fc.property(sessions('do', 'do', 'undo', 'undo', 'redo'), (session) => {
      const alice = new Author(listType, 0)
      const lists = [[]]
      for (const [kind, edits] of session) {
        if (kind === 'do') lists[alice.undos.length + 1] = alice.do(...writesOf(edits)).value
        else if (alice[`${kind}s`].length > 0) expect(alice[kind]().value).toEqual(lists[alice.undos.length])
      }
      for (const kind of ['undo', 'redo']) {
        while (alice[`${kind}s`].length > 0) expect(alice[kind]().value).toEqual(lists[alice.undos.length])
      }
    }),
    20,
  )
})

test("among another's insertions and moves, undoing everything leaves exactly the other's items, each once", () => {
  check(
    fc.property(sessions('do', 'do', 'undo', 'redo', 'bob', 'bob', 'sync'), (session) => {
      const [alice, bob] = [0, 1].map((n) => new Author(listType, n))
      for (const [kind, edits] of session) {
        if (kind === 'do') alice.do(...writesOf(edits))
        else if (kind === 'bob') bob.do(...writesOf(edits.filter(([edit]) => edit !== 'delete')))
        else if (kind === 'sync') bob.pull(alice.pull(bob))
        else if (alice[`${kind}s`].length > 0) alice[kind]()
      }
      while (alice.undos.length > 0) alice.undo()
      const bobs = [...bob.events].filter(({ context }) => context.origin === bob.origin)
      const inserted = bobs.flatMap(({ op }) => op.values ?? []).map(({ data }) => data)
      expect(alice.pull(bob).value.toSorted()).toEqual(inserted.sort())
      expect(bob.pull(alice).value).toEqual(alice.value)
    }),
    20,
  )
})
