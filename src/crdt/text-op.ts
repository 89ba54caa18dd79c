import { getOrCreate } from '../base/collections.ts'
import type { Origin } from '../base/ids.ts'
import { type Decoded, list, map, oneOf, optional, string, struct } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { type Context, type Rename, uncommitted } from './data-type.ts'
import { type CharId, type CharRange, charId, place } from './text-ids.ts'
import type { Anchor } from './text-tree.ts'

const span = struct({ from: struct(place), to: struct(place) })
type Span = Decoded<typeof span>

const endOfTransaction = { index: Number.MAX_SAFE_INTEGER, offset: 0 }

export const textOp = struct({
  deleted: map(origin, list(span)),
  inserted: optional(struct({ parent: optional(struct(charId)), side: oneOf('left', 'right'), text: string })),
})

export type TextOp = Decoded<typeof textOp>

export function deletedBy({ deleted }: TextOp, context: Context): CharRange[] {
  const ranges: CharRange[] = []
  for (const [author, spans] of deleted) {
    for (const { from, to } of spans) {
      ranges.push({ from: resolve(author, from, context), to: resolve(author, to, context) })
    }
  }
  return ranges
}

export function resolveAnchor({ parent, side }: Anchor, context: Context): Anchor {
  return { parent: parent && resolve(parent.origin, parent, context), side }
}

export function renameText({ deleted, inserted }: TextOp, renamed: Rename): TextOp {
  const spans = [...deleted].flatMap(([origin, own]) => own.flatMap((span) => renameSpan(origin, span, renamed)))
  const parent = inserted?.parent && { ...inserted.parent, ...renamed(inserted.parent) }
  return { deleted: spansByOrigin(spans), inserted: inserted && { ...inserted, parent } }
}

function resolve(author: Origin, { seq, index, offset }: Span['from'], context: Context): CharId {
  if (author === uncommitted.origin) return { origin: context.origin, seq: context.seq, index, offset }
  return { origin: author, seq, index, offset }
}

/** The span as it was, and its share of each transaction that has been submitted again. */
function renameSpan(origin: Origin, { from, to }: Span, renamed: Rename): CharRange[] {
  const ranges = [{ from: { ...from, origin }, to: { ...to, origin } }]
  for (let seq = from.seq; seq <= to.seq; seq++) {
    const dot = renamed({ origin, seq })
    if (dot.origin === origin && dot.seq === seq) continue
    const [first, last] = [seq === from.seq ? from : { index: 0, offset: 0 }, seq === to.seq ? to : endOfTransaction]
    ranges.push({ from: { ...first, ...dot }, to: { ...last, ...dot } })
  }
  return ranges
}

export function spansByOrigin(ranges: readonly CharRange[]): Map<Origin, Span[]> {
  const spans = new Map<Origin, Span[]>()
  const placeOf = ({ seq, index, offset }: CharId): Span['from'] => ({ seq, index, offset })
  for (const { from, to } of ranges) {
    getOrCreate(spans, from.origin, () => []).push({ from: placeOf(from), to: placeOf(to) })
  }
  return spans
}
