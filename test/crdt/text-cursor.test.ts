import fc from 'fast-check'
import { expect, test } from 'vitest'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { uncommitted } from '../../src/crdt/data-type.ts'
import { splice, textType } from '../../src/crdt/text.ts'
import { checkCursor, cursorAt, indexOfCursor } from '../../src/crdt/text-cursor.ts'
import { check } from '../support/fuzz.ts'
import { deliver, opOf, Replica, replicas, scripts } from './replica.ts'
import { boundary, commitEdits, edits } from './text-edits.ts'

const written = (text) => new Replica(textType, 0).update(splice(0, 0, text))

/** Counts what shows on the cursor's left, in the text as it would be had nothing been deleted. */
function naiveIndex({ events, value }, { char, side }) {
  if (char === undefined) return side === 'before' ? 0 : value.length
  const inserts = [...events].map(({ op, context }) => ({ op: { ...op, deleted: new Map() }, context }))
  const all = [...textType.read(deliver(textType, inserts))]
  if (!all.includes(char)) return undefined
  const left = all.slice(0, all.indexOf(char) + (side === 'before' ? 1 : 0))
  return left.filter((other) => value.includes(other)).join('').length
}

test('a cursor follows its character on every replica, deleted or not, once that has arrived', () => {
  check(
    fc.property(scripts(edits), (script) => {
      const all = replicas(textType, 3)
      const cursors = script.map(({ at, from, pulls, actions }, turn) => {
        commitEdits(pulls === 'never' ? all[at] : all[at].pull(all[from]), actions)
        const { state, value } = all[at]
        const [index, side] = [boundary(value, actions[0].at), turn % 2 ? 'before' : 'after']
        const token = cursorAt(state, index, side)
        expect(indexOfCursor(state, token)).toBe(index)
        return { token, side, char: side === 'before' ? [...value.slice(0, index)].at(-1) : [...value.slice(index)][0] }
      })
      for (const replica of all) {
        const reloaded = textType.create()
        textType.merge(reloaded, textType.save(replica.state), () => false)
        for (const cursor of cursors) {
          const indexes = [replica.state, reloaded].map((state) => indexOfCursor(state, cursor.token))
          expect(indexes).toEqual(Array(2).fill(naiveIndex(replica, cursor)))
        }
      }
    }),
    15,
  )
})

test('cursors in an empty text stick to its start and its end', () => {
  const cursors = ['before', 'after'].map((side) => cursorAt(textType.create(), 0, side))
  expect(cursors.map((cursor) => indexOfCursor(written('abc').state, cursor))).toEqual([0, 3])
})

test.each([
  ['cannot stand at -1', -1, 'after'],
  ['cannot stand at 0.5', 0.5, 'after'],
  ["the text's length, 4", 5, 'before'],
  ['Index 2 is inside a surrogate pair', 2, 'before'],
  ["Pass 'before' or 'after'", 0, 'left'],
])('a refused cursor says "%s"', (message, index, side) => {
  const take = () => cursorAt(written('a😀b').state, index, side)
  expect(take).toThrow(InvalidArgumentError)
  expect(take).toThrow(message)
})

test('a cursor cannot stick to uncommitted text, but can to its neighbour', () => {
  const { state } = written('a')
  textType.apply(state, opOf(splice(1, 0, 'b'), state), { ...uncommitted, index: 0 })
  expect(() => cursorAt(state, 1, 'after')).toThrow('after the transaction has committed')
  expect(indexOfCursor(state, cursorAt(state, 1, 'before'))).toBe(1)
})

test('a damaged cursor is refused by name', () => {
  const { state } = written('abc')
  const cursor = cursorAt(state, 1, 'after')
  checkCursor(cursor)
  for (const damaged of [cursor.slice(0, -2), cursor.slice(1), `${cursor}AAAA`, '', 7, undefined]) {
    expect(() => checkCursor(damaged)).toThrow(InvalidArgumentError)
    expect(() => indexOfCursor(state, damaged)).toThrow('is not a cursor')
  }
})
