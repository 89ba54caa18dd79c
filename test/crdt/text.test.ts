import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { splice, textType } from '../../src/crdt/text.ts'
import { check } from '../support/fuzz.ts'
import { forgedTextOps } from './forged.ts'
import { deliver, deliveryOrders, expectModel, forge, opOf, originOf, Replica, replicas, scripts } from './replica.ts'
import { edit, edits, patched } from './text-edits.ts'
import { naiveFugue, naiveNodes, spell } from './text-model.ts'

function type(replica, index, word, step = 1) {
  for (const [at, char] of [...word].entries()) replica.update(splice(index + at * step, 0, char))
  return replica
}

test('a text is the walk of its tree, less the characters that some author saw and deleted', () => {
  const act = (transaction, action) => {
    const expected = edit(transaction, { ...action, fresh: Math.min(action.fresh, 4) })
    expect(transaction.read()).toBe(expected)
  }
  const model = (events) => {
    const gone = new Set(events.flatMap((event) => event.note))
    return spell(naiveFugue(events).filter((node) => !gone.has(node.char)))
  }
  check(
    fc.property(scripts(edits), deliveryOrders, (script, picks) =>
      expectModel(textType, { script, picks, act, model }),
    ),
    30,
  )
})

test('copies of a long text, and copies of those, each keep to their own edits', () => {
  const steps = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(20)), { minLength: 1500, maxLength: 1500 })
  check(
    fc.property(steps, (steps) => {
      const texts = [{ state: textType.create(), text: '' }]
      for (const [seq, [pick, at, count]] of steps.entries()) {
        const one = texts.at(-1 - (pick % Math.min(2, texts.length)))
        if (seq % 50 === 49) texts.push({ state: textType.copy(one.state), text: one.text })
        const index = at % (one.text.length + 1)
        const delta = { index, count: Math.min(count, one.text.length - index), insert: `${seq},`.repeat(8) }
        const op = opOf(splice(index, delta.count, delta.insert), one.state)
        textType.apply(one.state, op, { origin: originOf(0), seq, index: 0, time: seq })
        one.text = patched(one.text, [delta])
        if (seq % 7 === 0) textType.read(one.state)
      }
      for (const { state, text } of texts) expect(textType.read(state)).toBe(text)
    }),
    1,
  )
})

test('emoji that are edited around and between read the same everywhere, also after a reload', () => {
  const [alice, bob] = replicas(textType, 2)
  bob.pull(alice.update(splice(0, 0, '😀')).update(splice(0, 0, '😁')))
  alice.update(splice(2, 0, '-'), splice(0, 0, '<'))
  bob.update(splice(4, 0, '>'), splice(2, 2, '🎉'))
  expect(alice.pull(bob).value).toMatch(/^<😁(-🎉|🎉-)>$/u)
  expect(bob.pull(alice).value).toBe(alice.value)
  expect(new Replica(textType, 2).pull(bob).value).toBe(alice.value)
})

test.each([
  ['Index 2 is inside a surrogate pair', [2, 0, 'x']],
  ['Index 2 is inside a surrogate pair', [0, 2, '']],
  ['Index 2 is inside a surrogate pair', [2, 1, '']],
  ['lone surrogate at 1', [0, 0, 'x\ud83d']],
  ['lone surrogate at 0', [0, 0, '\ude00\ud83d']],
  ['out of range', [5, 0, 'x']],
  ['out of range', [3, 2, '']],
  ['index must be an integer', [-1, 0, '']],
  ['count must be an integer', [0, 0.5, '']],
  ['inserts a string', [0, 1, undefined]],
])('a refusal says "%s" for %j', (message, args) => {
  const alice = new Replica(textType, 0).update(splice(0, 0, 'a😀b'))
  expect(() => alice.update(splice(...args))).toThrow(InvalidArgumentError)
  expect(() => alice.update(splice(...args))).toThrow(message)
  expect(alice.value).toBe('a😀b')
})

test.each([
  ['forwards', 1, /^\[(abcxyz|xyzabc)\]$/],
  ['backwards', 0, /^\[(cbazyx|zyxcba)\]$/],
])('words typed %s at one place at once do not interleave', (_, step, whole) => {
  const [alice, bob] = replicas(textType, 2)
  bob.pull(alice.update(splice(0, 0, '[]')))
  type(alice, 1, 'abc', step)
  type(bob, 1, 'xyz', step)
  expect(alice.pull(bob).value).toMatch(whole)
  expect(bob.pull(alice).value).toBe(alice.value)
})

test('an insert and a delete wait for the characters that they name', () => {
  const [alice, bob] = replicas(textType, 2)
  bob.pull(alice.update(splice(0, 0, 'cat'))).update(splice(1, 1, 'oa'))
  const [first, second] = bob.events
  expect(textType.read(deliver(textType, [second]))).toBe('')
  expect(textType.read(deliver(textType, [second, first]))).toBe('coat')
})

test('deleting a passage that was typed key by key takes as few bytes as deleting one key', () => {
  const { state } = type(new Replica(textType, 0), 0, 'x'.repeat(100))
  const bytesToDelete = (count) => textType.encode(opOf(splice(0, count, ''), state)).length
  expect(bytesToDelete(100)).toBe(bytesToDelete(1))
})

test('a delete spares what its own node typed while the transaction was open', () => {
  const alice = type(new Replica(textType, 0), 0, 'ab')
  const open = alice.begin()
  open.update(splice(2, 0, 'c'))
  open.update(splice(0, 3, ''))
  alice.update(splice(1, 0, 'kept'))
  open.commit()
  expect(alice.value).toBe('kept')
})

describe('forged operations', () => {
  const charOf = (n, seq, offset = 0) => ({ origin: originOf(n), seq, index: 0, offset })
  const insert = (parent, side, text) => ({ deleted: new Map(), inserted: { parent, side, text } })
  const applyAll = (state, n, ops) => {
    for (const [at, op] of ops.entries()) {
      textType.apply(state, op, { origin: originOf(n), seq: at + 1, index: 0, time: 1 })
    }
    return textType.read(state)
  }
  const many = (make) => Array.from({ length: 10_000 }, (_, at) => make(at))

  test('give the text that the naive tree gives, and it can still be edited anywhere', () => {
    const histories = fc.array(fc.array(forgedTextOps, { minLength: 4, maxLength: 8 }), { minLength: 3, maxLength: 3 })
    check(
      fc.property(histories.map(forge), deliveryOrders, fc.nat(), (events, picks, at) => {
        const nodes = naiveNodes(events)
        const state = deliver(textType, events, picks)
        expect(textType.read(state)).toBe(spell(nodes))
        const head = spell(nodes.slice(0, at % (nodes.length + 1)))
        const edited = applyAll(state, 3, [opOf(splice(head.length, 0, '!'), state)])
        expect(edited).toBe(`${head}!${spell(nodes).slice(head.length)}`)
      }),
      200,
    )
  })

  test('that are their own ancestors stay out of the text', () => {
    const ops = [charOf(0, 2), charOf(0, 1), charOf(0, 3)].map((parent) => insert(parent, 'left', 'x'))
    expect(applyAll(textType.create(), 0, [...ops, insert(undefined, 'left', 'ok')])).toBe('ok')
  })

  test('cannot name half of a surrogate pair', () => {
    const ops = [insert(undefined, 'right', '😀😁'), insert(charOf(0, 1, 1), 'left', '|')]
    expect(applyAll(textType.create(), 0, ops)).toBe('😀|😁')
  })

  test.each(['left', 'right'])('that form a long waiting chain on the %s are placed when its head comes', (side) => {
    const state = textType.create()
    const chain = many((at) => insert(at === 0 ? charOf(1, 1) : charOf(0, at), side, 'x'))
    expect(applyAll(state, 0, chain)).toBe('')
    expect(applyAll(state, 1, [insert(undefined, 'right', 'x')])).toBe('x'.repeat(chain.length + 1))
  })

  test('that give one parent a crowd of children keep them in order', () => {
    const crowd = many((at) => insert(undefined, 'right', `${at},`))
    expect(applyAll(textType.create(), 0, crowd)).toBe(many((at) => `${at},`).join(''))
  })

  test('that repeat a giant range pay for each character once', () => {
    const state = textType.create()
    applyAll(state, 0, [insert(undefined, 'right', 'x'.repeat(500_000))])
    const all = { from: charOf(0, 1, 1), to: charOf(0, Number.MAX_SAFE_INTEGER) }
    const repeats = many(() => ({ deleted: new Map([[originOf(0), [all]]]), inserted: undefined }))
    expect(applyAll(state, 1, repeats)).toBe('x')
  })
})
