import fc from 'fast-check'
import { splice } from '../../src/crdt/text.ts'

export const edits = fc.record({
  at: fc.nat(),
  count: fc.constantFrom(0, 0, 1, 2, 9),
  fresh: fc.constantFrom(0, 1, 2, 4, 30),
})

let serial = 0
/** No character repeats within a run, so a model can follow each by its looks. Every other one is a surrogate pair. */
const freshChar = () => String.fromCodePoint((++serial % 2 ? 0x4e00 : 0x20000) + (serial % 10_000))

/** The UTF-16 index of the boundary between characters that `at` picks. */
export function boundary(text, at) {
  const chars = [...text]
  return chars.slice(0, at % (chars.length + 1)).join('').length
}

/** Does one of `edits` in an open transaction, and notes the characters that it deletes. Returns the text to expect. */
export function edit(transaction, { at, count, fresh }) {
  const text = transaction.read()
  const index = boundary(text, at)
  const gone = [...text.slice(index)].slice(0, count)
  const delta = { index, count: gone.join('').length, insert: Array.from({ length: fresh }, freshChar).join('') }
  transaction.update(splice(delta.index, delta.count, delta.insert), gone)
  return patched(text, [delta])
}

export function commitEdits(replica, actions) {
  const transaction = replica.begin()
  for (const action of actions) edit(transaction, action)
  transaction.commit()
}

export function patched(before, deltas) {
  return deltas.reduce(
    (text, { index, count, insert }) => text.slice(0, index) + insert + text.slice(index + count),
    before,
  )
}
