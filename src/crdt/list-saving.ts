import { groupBy } from '../base/collections.ts'
import { type Decoded, decode, encode, list, map, struct, uint } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { type Entry, entryOf, masked, placement } from './list-entry.ts'
import { span } from './list-op.ts'
import type { ListState } from './list-state.ts'

const saved = struct({
  entries: map(origin, list(struct({ seq: uint, index: uint, time: uint, placement }))),
  deleted: list(span),
})

export function saveList(state: ListState): Uint8Array {
  return encode(saved, { entries: groupBy(state.entries(), (entry) => entry.origin), deleted: state.deletions() })
}

export function mergeList(state: ListState, encoded: Uint8Array): void {
  const checkpoint = decode(saved, encoded)
  for (const entry of entriesOf(checkpoint)) state.add(entry)
  for (const deleted of checkpoint.deleted) state.delete(deleted)
}

export function mergeMaskedList(state: ListState, encoded: Uint8Array): void {
  for (const entry of entriesOf(decode(saved, encoded))) state.add(entryOf(entry, masked(entry.placement)))
}

function entriesOf({ entries }: Decoded<typeof saved>): Entry[] {
  return [...entries].flatMap(([author, own]) =>
    own.map((entry) => entryOf({ ...entry, origin: author }, entry.placement)),
  )
}
