import { yjsType } from 'colony-edge/yjs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { Follower } from '../../src/bindings/yjs-follower.ts'
import { updatesOf } from './yjs-fixtures.ts'

function stateOf(updates, method = 'apply') {
  const state = yjsType.create()
  for (const update of updates) yjsType[method](state, yjsType.decode(update))
  return state
}

function follow(doc = new Y.Doc()) {
  const follower = new Follower(doc, 'test', (error) => expect.unreachable(error.stack))
  return { doc, advance: (state) => follower.advance(yjsType.read(state), false) }
}

const contentOf = (doc) => [doc.getText('text').toDelta(), doc.getMap('map').toJSON()]

const edits = {
  type: (doc, at) => doc.getText('text').insert(at % (doc.getText('text').length + 1), `${doc.clientID}`.repeat(2)),
  append: (doc) => doc.getText('text').insert(doc.getText('text').length, `${doc.clientID}`),
  erase: (doc, at) => doc.getText('text').length > 0 && doc.getText('text').delete(at % doc.getText('text').length, 1),
  set: (doc, at) => doc.getMap('map').set(`key ${at % 2}`, at),
  nest: (doc, at) => doc.getMap('map').set(`key ${at % 2}`, new Y.Text('nested')),
}

/** Three authors, each of whom sometimes takes in another's work. Gives their updates in causal order. */
const histories = (kinds) =>
  fc
    .array(fc.tuple(fc.nat(2), fc.constantFrom('pull', ...kinds), fc.nat(50)), { maxLength: 40, size: 'max' })
    .map((steps) => {
      const docs = [1, 2, 3].map((clientID) => Object.assign(new Y.Doc(), { clientID }))
      return steps.flatMap(([author, kind, at]) => {
        if (kind !== 'pull')
          return updatesOf(docs[author], () => edits[kind](docs[author], at)).map((update) => ({ author, update }))
        Y.applyUpdate(docs[author], Y.encodeStateAsUpdate(docs[at % 3]))
        return []
      })
    })

function throughCheckpoints(history, methodOf) {
  const state = yjsType.create()
  for (const author of [2, 1, 0]) {
    const own = history.filter((one) => one.author === author).map(({ update }) => update)
    yjsType.merge(state, yjsType.save(stateOf(own, methodOf(author))))
  }
  return state
}

test('the checkpoints of each author apart give what Yjs makes of all the updates', () => {
  fc.assert(
    fc.property(histories(Object.keys(edits)), (history) => {
      const [model, restored] = [new Y.Doc(), follow()]
      for (const { update } of history) Y.applyUpdate(model, update)
      restored.advance(throughCheckpoints(history, () => 'apply'))
      expect(contentOf(restored.doc)).toEqual(contentOf(model))
    }),
    { numRuns: 30 },
  )
})

test("with one author masked, the others' text is all there, update by update and from checkpoints", () => {
  const methodOf = (author) => (author === 1 ? 'applyMasked' : 'apply')
  fc.assert(
    fc.property(histories(['type', 'append', 'erase']), (history) => {
      const [model, live, restored, state] = [new Y.Doc(), follow(), follow(), yjsType.create()]
      for (const { author, update } of history) {
        if (author !== 1 || Y.decodeUpdate(update).structs.length > 0) Y.applyUpdate(model, update)
        yjsType[methodOf(author)](state, update)
        live.advance(state)
      }
      restored.advance(throughCheckpoints(history, methodOf))
      const expected = model.getText('text').toString().replaceAll('2', '')
      for (const { doc } of [live, restored]) expect(doc.getText('text').toString()).toBe(expected)
    }),
    { numRuns: 30 },
  )
})

test('a checkpoint takes about the size of the content, not of its keystrokes or overwritten values', () => {
  const doc = new Y.Doc()
  const updates = updatesOf(doc, () => {
    for (let index = 0; index < 1000; index++) doc.getText('text').insert(index, 'x')
    for (let index = 0; index < 500; index++) doc.getMap('map').set('key', `value ${index}`)
  })

  expect(yjsType.save(stateOf(updates)).length).toBeLessThan(1150)
})

test('a new update is applied without a look at the earlier ones', () => {
  const source = new Y.Doc()
  const [first, second] = updatesOf(source, () => {
    for (const word of ['one', 'two']) source.getText('text').insert(0, word)
  })
  const state = stateOf([first])
  const { doc, advance } = follow()
  advance(state)
  yjsType.read(state).update.fill(255)

  const copy = yjsType.copy(state)
  yjsType.apply(copy, second)
  advance(copy)

  expect(doc.getText('text').toString()).toBe('twoone')
})
