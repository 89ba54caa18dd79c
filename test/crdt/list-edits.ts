import fc from 'fast-check'
import { deleteAt, insertAt, move } from '../../src/crdt/list.ts'

export const listEdits = fc.tuple(fc.constantFrom('insert', 'delete', 'move', 'move'), fc.nat(20), fc.nat(20))

let serial = 0

/** Fits an edit to `view`, and says what it means. Every value that it inserts is new. */
export function editOf(view, [kind, first, second]) {
  if (kind === 'insert' || view.length === 0) {
    const [at, values] = [first % (view.length + 1), Array.from({ length: 1 + (second % 3) }, () => ++serial)]
    return { intent: insertAt(at, values), at, values, after: view.toSpliced(at, 0, ...values) }
  }
  const from = first % view.length
  if (kind === 'delete') {
    const count = Math.min(second % 4, view.length - from)
    return {
      intent: deleteAt(from, count),
      deleted: view.slice(from, from + count),
      after: view.toSpliced(from, count),
    }
  }
  const to = second % view.length
  const after = view.toSpliced(from, 1).toSpliced(to, 0, view[from])
  return { intent: move(from, to), at: to > from ? to + 1 : to, values: [view[from]], after }
}
