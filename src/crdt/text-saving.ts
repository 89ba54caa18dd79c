import { getOrCreate } from '../base/collections.ts'
import { MalformedError } from '../base/errors.ts'
import type { Origin } from '../base/ids.ts'
import { type Decoded, decode, encode, list, map, oneOf, string, struct, uint, union } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { type CharId, charId, compareIds, place, withOffset } from './text-ids.ts'
import type { Anchor, Insertion, TextTree } from './text-tree.ts'

const side = oneOf('left', 'right')
/** Most runs were typed right after their origin's last one, which takes one byte to say. */
const anchor = union({ next: {}, start: {}, own: { ...place, side }, other: { ...charId, side } })
const run = struct({ seqStep: uint, index: uint, anchor, text: string })
const saved = struct({
  runs: map(origin, list(run)),
  deleted: list(struct({ from: struct(charId), to: struct(place) })),
})

type SavedRun = Decoded<typeof run>

export function saveText(tree: TextTree): Uint8Array {
  const runs = new Map<Origin, SavedRun[]>()
  let last: Insertion | undefined
  for (const insertion of tree.insertions()) {
    const { id, text } = insertion
    const previous = last?.id.origin === id.origin ? last : undefined
    const seqStep = id.seq - (previous?.id.seq ?? 0)
    getOrCreate(runs, id.origin, () => []).push({ seqStep, index: id.index, anchor: pack(insertion, previous), text })
    last = insertion
  }
  return encode(saved, { runs, deleted: tree.deletions() })
}

export function mergeText(tree: TextTree, encoded: Uint8Array): void {
  const { runs, deleted } = decode(saved, encoded)
  const insertions = [...runs].flatMap(([author, own]) => unpack(author, own))
  for (const { id, anchor, text } of insertions) if (!tree.has(id)) tree.insert(id, anchor, text)
  for (const { from, to } of deleted) tree.delete({ from, to: { ...to, origin: from.origin } })
}

export function mergeHiddenText(tree: TextTree, encoded: Uint8Array): void {
  const insertions = [...decode(saved, encoded).runs].flatMap(([author, own]) => unpack(author, own))
  for (const { id, anchor, text } of insertions) if (!tree.has(id)) tree.insertHidden(id, anchor, text)
}

function pack({ id, anchor: { parent, side } }: Insertion, previous: Insertion | undefined): SavedRun['anchor'] {
  if (parent === undefined) return { type: 'start' }
  if (previous && side === 'right' && compareIds(parent, endOf(previous)) === 0) return { type: 'next' }
  return { ...parent, side, type: parent.origin === id.origin ? 'own' : 'other' }
}

function unpack(author: Origin, runs: readonly SavedRun[]): Insertion[] {
  const insertions: Insertion[] = []
  for (const { seqStep, index, anchor, text } of runs) {
    const previous = insertions.at(-1)
    const id = { origin: author, seq: (previous?.id.seq ?? 0) + seqStep, index, offset: 0 }
    if (!Number.isSafeInteger(id.seq)) throw new MalformedError('a sequence number is too large')
    const placed: Anchor =
      anchor.type === 'own' || anchor.type === 'other'
        ? { parent: withOffset({ origin: author, ...anchor }, anchor.offset), side: anchor.side }
        : { parent: anchor.type === 'next' && previous ? endOf(previous) : undefined, side: 'right' }
    insertions.push({ id, anchor: placed, text })
  }
  return insertions
}

function endOf({ id, text }: Insertion): CharId {
  return withOffset(id, Math.max(0, [...text].length - 1))
}
