import fc from 'fast-check'
import { expect, test } from 'vitest'
import { splice, textType } from '../../src/crdt/text.ts'
import { check } from '../support/fuzz.ts'
import { Replica } from './replica.ts'
import { commitEdits, edits } from './text-edits.ts'

/** A replica with a history, which drives the recorder as a node does. */
class Editor extends Replica {
  stacks = { undo: [], redo: [] }
  #record = textType.recorder()
  #seq = 0

  constructor() {
    super(textType, 0)
  }

  /** Runs `write` on a twin, and records the operations that it commits. */
  edit(write) {
    const twin = Object.assign(new Replica(textType, 2), { state: textType.copy(this.state) })
    write(twin)
    this.stacks.undo.push(
      this.#commit(
        [...twin.events].map(({ op }) => () => [op]),
      ),
    )
    this.stacks.redo = []
    return this
  }

  splice(...args) {
    return this.edit((twin) => twin.update(splice(...args)))
  }

  undo() {
    this.stacks.redo.push(this.#commit(this.stacks.undo.pop().toReversed()))
    return this
  }

  redo() {
    this.stacks.undo.push(this.#commit(this.stacks.redo.pop().toReversed()))
    return this
  }

  #commit(steps) {
    const draft = textType.copy(this.state)
    const dot = { origin: this.origin, seq: ++this.#seq, time: 0 }
    const events = []
    const reversals = []
    for (const step of steps) {
      for (const op of step(draft)) {
        const context = { ...dot, index: events.length }
        reversals.push(this.#record(draft, op, context))
        textType.apply(draft, op, context)
        events.push({ op, context })
      }
    }
    this.pull({ events })
    return reversals
  }
}

const stepsOf = (...kinds) =>
  fc.array(fc.tuple(fc.constantFrom(...kinds), fc.array(edits, { minLength: 1, maxLength: 3 })), {
    minLength: 30,
    maxLength: 30,
  })
const opposite = { undo: 'redo', redo: 'undo' }
const without = (text, others) => [...text].filter((char) => !others.includes(char))

test('alone, undo and redo walk through the texts that there have been', () => {
  check(
    fc.property(stepsOf('edit', 'edit', 'undo', 'undo', 'redo'), (steps) => {
      const alice = new Editor()
      let texts = ['']
      let at = 0
      for (const [kind, actions] of steps) {
        if (kind === 'edit') texts = [...texts.slice(0, ++at), alice.edit((twin) => commitEdits(twin, actions)).value]
        else if (alice.stacks[kind].length > 0) {
          at += kind === 'undo' ? -1 : 1
          expect(alice[kind]().value).toBe(texts[at])
        }
      }
      while (at > 0) expect(alice.undo().value).toBe(texts[--at])
      while (at < texts.length - 1) expect(alice.redo().value).toBe(texts[++at])
    }),
    40,
  )
})

test('among others, an undo removes what its step showed, restores what it hid, and reorders nothing', () => {
  check(
    fc.property(stepsOf('edit', 'edit', 'undo', 'undo', 'redo', 'bob', 'bob', 'sync'), (steps) => {
      const [alice, bob] = [new Editor(), new Replica(textType, 1)]
      const model = { undo: [], redo: [] }
      const texts = []
      for (const [kind, actions] of steps) {
        const before = alice.value
        texts.push(before)
        if (kind === 'bob') commitEdits(bob, actions)
        else if (kind === 'sync') bob.pull(alice.pull(bob))
        else if (kind === 'edit') {
          model.undo.push([before, alice.edit((twin) => commitEdits(twin, actions)).value])
          model.redo = []
        } else if (model[kind].length > 0) {
          const [from, to] = model[kind].pop()
          const expected = [...without(before, without(to, from)), ...without(from, to)]
          expect([...alice[kind]().value].sort()).toEqual(expected.sort())
          model[opposite[kind]].push([before, alice.value])
        }
      }
      const last = alice.pull(bob).value
      const shared = (text, other) => [...text].filter((char) => other.includes(char)).join('')
      for (const text of texts) expect(shared(last, text)).toBe(shared(text, last))
      expect(bob.pull(alice).value).toBe(last)
    }),
    40,
  )
})

test('an undo follows characters that an earlier undo put back', () => {
  const alice = new Editor().splice(0, 0, 'abc').splice(1, 1, '')
  expect([alice.undo().value, alice.undo().value, alice.redo().value, alice.redo().value]).toEqual([
    'abc',
    '',
    'abc',
    'ac',
  ])
})

test('undoing an insertion spares what another typed into it', () => {
  const alice = new Editor().splice(0, 0, 'abc')
  alice.pull(new Replica(textType, 1).pull(alice).update(splice(1, 1, 'X')))
  expect([alice.undo().value, alice.redo().value]).toEqual(['X', 'aXc'])
})

test('undoing a deletion puts its characters back around what another typed meanwhile', () => {
  const alice = new Editor().splice(0, 0, 'a😀cd')
  const bob = new Replica(textType, 1).pull(alice).update(splice(3, 0, 'X'))
  expect(alice.splice(0, 5, '').pull(bob).undo().value).toBe('a😀Xcd')
})

test('a passage that was typed key by key comes back as one operation', () => {
  const alice = new Editor().splice(0, 0, 'a').splice(1, 0, 'c').splice(1, 0, 'b').splice(0, 3, '')
  expect(alice.undo().value).toBe('abc')
  expect(alice.stacks.redo[0]).toHaveLength(1)
})

test('nothing is left to undo of an insertion that another has deleted, or of a deletion that was masked', () => {
  const alice = new Editor().splice(0, 0, 'abc')
  const unmasked = textType.copy(alice.state)
  const [[insertion], [deletion]] = alice.splice(0, 1, '').stacks.undo
  const bob = new Replica(textType, 1).pull(alice).update(splice(0, 2, ''))
  expect([insertion(bob.state), deletion(unmasked)]).toEqual([[], []])
})
