import { type Decoded, list, oneOf, optional, struct, uint, union } from '../wire/codec.ts'
import { type Dot, type Rename, uncommitted } from './data-type.ts'
import { type CharId, type CharRange, charId, compareIds, withOffset } from './text-ids.ts'
import { valueCodec } from './value.ts'

const id = struct(charId)
const anchor = struct({ parent: optional(id), side: oneOf('left', 'right') })

/** Items of one insertion, from `offset` up to but excluding `end`. */
export const span = struct({ ...charId, end: uint })
export type Span = Decoded<typeof span>

export const placing = { insert: { anchor, values: list(valueCodec) }, move: { anchor, item: id } }
export const listOp = union({ ...placing, delete: { spans: list(span) } })
export type ListOp = Decoded<typeof listOp>

export function renameList(op: ListOp, renamed: Rename): ListOp {
  const follow = <T extends CharId>(named: T): T => {
    const { origin, seq } = renamed(named)
    return { ...named, origin, seq }
  }
  if (op.type === 'delete') return { ...op, spans: op.spans.map(follow) }
  const anchor = { parent: op.anchor.parent && follow(op.anchor.parent), side: op.anchor.side }
  return op.type === 'insert' ? { ...op, anchor } : { ...op, anchor, item: follow(op.item) }
}

/** Names the transaction `own` wherever the operation refers to its own. */
export function resolveList(op: ListOp, own: Dot): ListOp {
  return renameList(op, (dot) => (dot.origin === uncommitted.origin ? own : dot))
}

export function deletionOf(items: readonly CharId[]): ListOp {
  const spans: (CharId & { end: number })[] = []
  for (const item of items) {
    const last = spans.at(-1)
    if (last && compareIds(withOffset(last, last.end), item) === 0) last.end++
    else spans.push({ ...item, end: item.offset + 1 })
  }
  return { type: 'delete', spans }
}

export function rangeOf(span: Span): CharRange {
  return { from: withOffset(span, span.offset), to: withOffset(span, span.end) }
}
