import { SortedList } from '../base/sorted-list.ts'
import type { Recorder } from './data-type.ts'
import { type CharId, type CharRange, compareIds, endsAfter, withOffset } from './text-ids.ts'
import { deletedBy, spansByOrigin, type TextOp } from './text-op.ts'
import type { Snippet, TextTree } from './text-tree.ts'

/** Deleted characters of one insert, and the first of those that an undo put in their place. */
interface Replacement extends CharRange {
  readonly by: CharId
}

/** A deleted character never returns. An undo inserts a new one beside it, and later undos treat the two as one. */
export function recordText(): Recorder<TextTree, TextOp> {
  const replacements = new SortedList<Replacement>()
  const restoredBy = new WeakMap<TextOp, readonly Snippet[]>()
  return (state, op, context) => {
    let offset = 0
    for (const snippet of restoredBy.get(op) ?? []) {
      const { from, to } = rangeOf(snippet)
      replacements.insert(endsAfter(from), { from, to, by: withOffset(context, offset) })
      offset += to.offset - from.offset
    }
    restoredBy.delete(op)
    const inserted = op.inserted && rangeOf({ id: withOffset(context, 0), text: op.inserted.text })
    const hidden = deletedBy(op, context).flatMap((range) => state.visibleIn(range))
    return (now) => {
      const left = inserted ? withReplacements(inserted, replacements).flatMap((range) => now.visibleIn(range)) : []
      const ops: TextOp[] = left.length > 0 ? [{ deleted: spansByOrigin(left.map(rangeOf)), inserted: undefined }] : []
      for (const passage of passagesOf(now, hidden)) {
        const restoration = restore(now, passage)
        restoredBy.set(restoration, passage)
        ops.push(restoration)
      }
      return ops
    }
  }
}

/** A range within one insert, and all the characters that have stood in for some of it. */
function withReplacements(first: CharRange, replacements: SortedList<Replacement>): CharRange[] {
  const ranges = [first]
  for (const range of ranges) {
    const overlapping = replacements.takeWhile(endsAfter(range.from), ({ from }) => compareIds(from, range.to) < 0)
    for (const { from, to, by } of overlapping) {
      const moved = (offset: number): CharId => withOffset(by, by.offset + offset - from.offset)
      ranges.push({
        from: moved(Math.max(from.offset, range.from.offset)),
        to: moved(Math.min(to.offset, range.to.offset)),
      })
    }
  }
  return ranges
}

/**
 * Chains deleted characters that have no other between them. Even a deleted one ends a passage, since another undo may
 * put it back there.
 */
function passagesOf(state: TextTree, hidden: readonly Snippet[]): Snippet[][] {
  const snippets = new Map(
    hidden.flatMap((snippet) => unbroken(state, snippet)).map((snippet) => [keyOf(snippet.id), snippet]),
  )
  const nextOf = new Map<Snippet, Snippet | undefined>()
  for (const snippet of snippets.values()) {
    const next = state.idAfter(lastOf(snippet))
    nextOf.set(snippet, next && snippets.get(keyOf(next)))
  }
  const followers = new Set(nextOf.values())
  return [...snippets.values()]
    .filter((snippet) => !followers.has(snippet))
    .map((first) => {
      const passage: Snippet[] = []
      for (let snippet: Snippet | undefined = first; snippet; snippet = nextOf.get(snippet)) passage.push(snippet)
      return passage
    })
}

/** Cuts a snippet where something has been inserted into it, and leaves out what shows again, as after a masking. */
function unbroken(state: TextTree, snippet: Snippet): Snippet[] {
  const parts: { readonly id: CharId; text: string }[] = []
  let next: CharId | undefined
  for (const [at, char] of [...snippet.text].entries()) {
    const id = withOffset(snippet.id, snippet.id.offset + at)
    if (!state.isDeleted(id)) continue
    const last = parts.at(-1)
    if (last && next && compareIds(next, id) === 0) last.text += char
    else parts.push({ id, text: char })
    next = state.idAfter(id)
  }
  return parts
}

function restore(state: TextTree, passage: readonly Snippet[]): TextOp {
  const anchor = state.anchorAfter(lastOf(passage.at(-1) as Snippet))
  return { deleted: new Map(), inserted: { ...anchor, text: passage.map(({ text }) => text).join('') } }
}

function rangeOf({ id, text }: Snippet): CharRange {
  return { from: id, to: withOffset(id, id.offset + [...text].length) }
}

function lastOf(snippet: Snippet): CharId {
  return withOffset(snippet.id, rangeOf(snippet).to.offset - 1)
}

function keyOf({ origin, seq, index, offset }: CharId): string {
  return `${origin} ${seq} ${index} ${offset}`
}
