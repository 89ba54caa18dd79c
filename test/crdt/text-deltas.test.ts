import fc from 'fast-check'
import { expect, test } from 'vitest'
import { splice, textType } from '../../src/crdt/text.ts'
import { deltaBetween, takeDeltas } from '../../src/crdt/text-deltas.ts'
import { check } from '../support/fuzz.ts'
import { Replica, replicas, scripts } from './replica.ts'
import { commitEdits, edits, patched } from './text-edits.ts'

function recording(text) {
  const alice = new Replica(textType, 0).update(splice(0, 0, text))
  expect(takeDeltas(alice.state)).toBeUndefined()
  return alice
}

/** Takes the deltas of a state that read `before` at the last taking, and returns what it reads now. */
function expectDeltas(state, before) {
  const deltas = takeDeltas(state)
  let text = before
  let end = -1
  for (const delta of deltas) {
    expect(delta.index).toBeGreaterThan(end)
    expect(delta.index + delta.count).toBeLessThanOrEqual(text.length)
    text = patched(text, [delta])
    expect(text.isWellFormed()).toBe(true)
    end = delta.index + delta.insert.length
  }
  expect(text).toBe(textType.read(state))
  return text
}

test('deltas turn the old text into the new, whatever arrives in whatever order, in a state and in its copies', () => {
  const ways = fc.constantFrom('apply', 'apply', 'apply', 'applyMasked', 'merge', 'mergeMasked', 'copy', 'take')
  const steps = fc.array(fc.tuple(ways, fc.nat(2), fc.nat()), { minLength: 60, maxLength: 60 })
  check(
    fc.property(scripts(edits), steps, (script, steps) => {
      const writers = replicas(textType, 3)
      const checkpoints = [textType.save(textType.create())]
      for (const { at, from, pulls, actions } of script) {
        commitEdits(pulls === 'never' ? writers[at] : writers[at].pull(writers[from]), actions)
        checkpoints.push(textType.save(writers[at].state))
      }
      const own = writers.map(({ events, origin }) => [...events].filter(({ context }) => context.origin === origin))
      const readers = [{ state: textType.create(), text: '', applied: [0, 0, 0] }]
      takeDeltas(readers[0].state)
      for (const [way, n, pick] of steps) {
        const reader = readers[pick % readers.length]
        const { state, text, applied } = reader
        if (way === 'copy') readers.push({ state: textType.copy(state), text, applied: [...applied] })
        else if (way === 'take') reader.text = expectDeltas(state, text)
        else if (way.startsWith('merge')) textType[way](state, checkpoints[pick % checkpoints.length], () => false)
        else {
          for (const { op, context } of own[n].slice(applied[n], applied[n] + 3)) {
            if (!state.has({ ...context, offset: 0 })) textType[way](state, op, context)
          }
          applied[n] += 3
        }
      }
      for (const { state, text } of readers) expectDeltas(state, text)
    }),
    20,
  )
})

test('typing, correcting and deleting in one place is one delta, and is given once', () => {
  const alice = recording('one two')
  alice
    .update(splice(3, 0, 'a'))
    .update(splice(4, 0, 'x'))
    .update(splice(4, 1, '😀'), splice(2, 1, ''))
  expect(takeDeltas(alice.state)).toEqual([{ index: 2, count: 1, insert: 'a😀' }])
  expect(takeDeltas(alice.state)).toEqual([])
})

test('a delta says which of several equal characters went', () => {
  expect(takeDeltas(recording('aaaa').update(splice(1, 1, '')).state)).toEqual([{ index: 1, count: 1, insert: '' }])
})

test('turning recording on in a copy leaves it off in the original', () => {
  const state = textType.create()
  takeDeltas(textType.copy(state))
  expect(takeDeltas(state)).toBeUndefined()
})

test.each([
  ['same', 'same', []],
  ['a cat', 'a coat', [{ index: 3, count: 0, insert: 'o' }]],
  ['aaa', 'aa', [{ index: 2, count: 1, insert: '' }]],
  ['x😀', 'x😁', [{ index: 1, count: 2, insert: '😁' }]],
  ['\u{1f600}x', '\u{1fa00}x', [{ index: 0, count: 2, insert: '\u{1fa00}' }]],
])('the delta between %j and %j spares whole characters at both ends', (before, after, deltas) => {
  expect(deltaBetween(before, after)).toEqual(deltas)
  expect(patched(before, deltas)).toBe(after)
})
