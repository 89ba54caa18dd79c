import fc from 'fast-check'
import { uncommitted } from '../../src/crdt/data-type.ts'
import { capture } from '../../src/crdt/value.ts'
import { originOf } from './replica.ts'

// An entry shows only if all that it names does, so most references go to the first few places.
const mostly = (...likely) =>
  fc.oneof({ arbitrary: fc.constantFrom(...likely), weight: 20 }, fc.constant(Number.MAX_SAFE_INTEGER))
const plain = (shape) => fc.record(shape, { noNullPrototype: true })
const id = {
  origin: fc.constantFrom(uncommitted.origin, ...[0, 1, 2].map(originOf)),
  seq: mostly(1, 1, 1, 2, 3),
  index: mostly(0, 0, 1),
  offset: mostly(0, 0, 0, 1, 2),
}
const anchor = plain({ parent: fc.oneof(fc.constant(undefined), plain(id)), side: fc.constantFrom('left', 'right') })

export const forgedListOps = fc.oneof(
  {
    arbitrary: plain({
      type: fc.constant('insert'),
      anchor,
      values: fc.array(fc.nat(999).map(capture), { maxLength: 4 }),
    }),
    weight: 2,
  },
  { arbitrary: plain({ type: fc.constant('move'), anchor, item: plain(id) }), weight: 2 },
  plain({ type: fc.constant('delete'), spans: fc.array(plain({ ...id, end: mostly(0, 1, 2) }), { maxLength: 2 }) }),
)
