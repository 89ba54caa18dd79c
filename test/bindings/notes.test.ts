import { ChangeSet, Text } from '@codemirror/state'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { diff } from '../../demo-chat/web/notes/diff.ts'
import { TextBinding } from '../../demo-chat/web/notes/text-binding.ts'
import { sync, team } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'

const textOf = (string) => Text.of(string.split('\n'))

/** An editor with a caret, which types as CodeMirror does. */
function typist(node, text) {
  const editor = { doc: Text.empty, caret: 0, errors: [], read: () => editor.doc.toString() }
  const binding = new TextBinding(node, text, {
    show(changes) {
      editor.doc = changes.apply(editor.doc)
      editor.caret = changes.mapPos(editor.caret)
    },
    onLoad() {},
    onError: ({ name }) => editor.errors.push(name),
  })
  editor.type = (insert) => {
    const changes = ChangeSet.of({ from: editor.caret, insert }, editor.doc.length)
    editor.doc = changes.apply(editor.doc)
    editor.caret += insert.length
    binding.edit(changes)
  }
  return editor
}

test('a diff turns one text into the other, by whole characters, and spares what lies between changes', () => {
  const texts = fc.string({ unit: fc.constantFrom('a', 'b', '\n', '\r', '😀', '😁'), maxLength: 12 })
  fc.assert(
    fc.property(texts, texts, (before, after) => {
      const changes = diff(before, after)
      expect(ChangeSet.of(changes, before.length, '\n').apply(textOf(before)).toString()).toBe(after)
      for (const { from, to, insert } of changes)
        expect(`${before.slice(from, to)} ${insert}`).not.toMatch(/\p{Surrogate}/u)
    }),
    { numRuns: 300 },
  )
  expect(diff('Xone twoY', 'one two').map(({ from }) => from)).toEqual([0, 8])
})

test('keystrokes stay in place whichever microtask another write lands in', () =>
  inSimulator(async (world) => {
    const node = await world.node()
    const notes = (await node.createBucket()).text('notes')
    await node.update(notes.splice(0, 0, '[]'))
    const editor = typist(node, notes)
    await world.eventually(editor.read).toBe('[]')
    editor.caret = 1
    const keys = [...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMN']

    for (const [delay, key] of keys.entries()) {
      editor.type(key)
      for (let turn = 0; turn < delay; turn++) await null
      await node.update([notes.splice(0, 0, '<')])
      editor.type('.')
      await world.sleep(1)
    }

    const expected = `${'<'.repeat(keys.length)}[${keys.join('.')}.]`
    expect([editor.read(), await node.read(notes), editor.errors]).toEqual([expected, expected, []])
  }))

test('typing goes on in place while masking rebuilds the text, and the masked typist has its edits taken back', () =>
  inSimulator(async (world) => {
    const { nodes, bucket, connect } = await team(world, ['write', 'write'])
    const notes = bucket.text('notes')
    await nodes[0].update(notes.splice(0, 0, 'one [] two'))
    await sync(...nodes)
    await nodes[0].disconnect()
    await bucket.grant(nodes[1].id, 'read')
    await nodes[1].update([notes.splice(10, 0, 'YYY'), notes.splice(0, 0, 'XXX')])
    const [bob, carol] = [typist(nodes[1], notes), typist(nodes[2], notes)]
    await world.eventually(carol.read).toBe('XXXone [] twoYYY')
    carol.caret = 8

    nodes[0].migrate(connect)
    let typed = ''
    for (let after = 0; after < 5; after += carol.read().includes('X') ? 0 : 1) {
      typed += typed.length % 10
      carol.type(typed.at(-1))
      await world.sleep(1)
    }

    await world.eventually(() => [bob.read(), carol.read()]).toEqual(Array(2).fill(`one [${typed}] two`))
    bob.type('refused')
    await world.eventually(() => [bob.read(), bob.errors]).toEqual([carol.read(), ['AccessDeniedError']])
  }))
