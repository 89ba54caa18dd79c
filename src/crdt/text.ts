import { getOrCreate } from '../base/collections.ts'
import { InvalidArgumentError } from '../base/errors.ts'
import type { Origin } from '../base/ids.ts'
import { type Decoded, list, map, oneOf, optional, string, struct, uint } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { type Context, type DataType, type Intent, inBinary, type Rename, uncommitted } from './data-type.ts'
import type { CharId, CharRange } from './text-ids.ts'
import { mergeHiddenText, mergeText, saveText } from './text-saving.ts'
import { TextTree } from './text-tree.ts'
import { describe } from './value.ts'

const place = { seq: uint, index: uint, offset: uint }
const span = struct({ from: struct(place), to: struct(place) })
type Span = Decoded<typeof span>

const endOfTransaction = { index: Number.MAX_SAFE_INTEGER, offset: 0 }

const codec = struct({
  deleted: map(origin, list(span)),
  inserted: optional(
    struct({ parent: optional(struct({ origin, ...place })), side: oneOf('left', 'right'), text: string }),
  ),
})

export type TextOp = Decoded<typeof codec>
export type TextState = TextTree

export const textType: DataType<TextState, string, TextOp> = {
  name: 'text',
  ...inBinary(codec),
  operations: ['splice'],
  describe: ({ inserted }) => ({ name: 'splice', value: inserted?.text ?? '' }),
  create: () => new TextTree(),
  copy: (state) => state.copy(),
  apply(state, { deleted, inserted }, context) {
    for (const [author, spans] of deleted) {
      for (const { from, to } of spans) {
        state.delete({ from: resolve(author, from, context), to: resolve(author, to, context) })
      }
    }
    if (inserted === undefined) return
    const { parent, side, text } = inserted
    state.insert(context, { parent: parent && resolve(parent.origin, parent, context), side }, text)
  },
  read: (state) => state.toString(),
  save: saveText,
  merge: mergeText,
  applyMasked(state, { inserted }, context) {
    if (inserted === undefined) return
    const { parent, side, text } = inserted
    state.insertHidden(context, { parent: parent && resolve(parent.origin, parent, context), side }, text)
  },
  mergeMasked: mergeHiddenText,
  rename({ deleted, inserted }, renamed) {
    const spans = [...deleted].flatMap(([origin, own]) => own.flatMap((span) => renameSpan(origin, span, renamed)))
    const parent = inserted?.parent && { ...inserted.parent, ...renamed(inserted.parent) }
    return { deleted: spansByOrigin(spans), inserted: inserted && { ...inserted, parent } }
  },
}

/** Replaces the `count` UTF-16 code units at `index` with `insert`. */
export function splice(index: number, count: number, insert: string): Intent<TextState, TextOp> {
  checkWhole('index', index)
  checkWhole('count', count)
  checkText(insert)
  return {
    prepare(state) {
      checkFit(state, index, index + count)
      const deleted = spansByOrigin(state.rangesOf(index, index + count))
      if (insert === '') return { deleted, inserted: undefined }
      const { parent, side } = state.anchorAt(index)
      return { deleted, inserted: { parent, side, text: insert } }
    },
  }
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

function spansByOrigin(ranges: readonly CharRange[]): Map<Origin, Span[]> {
  const spans = new Map<Origin, Span[]>()
  const placeOf = ({ seq, index, offset }: CharId): Span['from'] => ({ seq, index, offset })
  for (const { from, to } of ranges) {
    getOrCreate(spans, from.origin, () => []).push({ from: placeOf(from), to: placeOf(to) })
  }
  return spans
}

function checkWhole(name: string, value: number): void {
  if (!Number.isSafeInteger(value) || value < 0) {
    throw new InvalidArgumentError(`A splice's ${name} must be an integer of 0 or more, not ${describe(value)}.`)
  }
}

function checkText(insert: unknown): void {
  if (typeof insert !== 'string') {
    throw new InvalidArgumentError(`A splice inserts a string, not ${describe(insert)}. Pass '' to only delete.`)
  }
  const lone = insert.search(/\p{Surrogate}/u)
  if (lone >= 0) {
    throw new InvalidArgumentError(`The text to insert has a lone surrogate at ${lone}. Insert whole characters.`)
  }
}

function checkFit(state: TextState, start: number, end: number): void {
  if (end > state.length) {
    throw new InvalidArgumentError(
      `The splice from ${start} to ${end} is out of range: the text's length is ${state.length}. ` +
        'Read the text and splice it in one transaction.',
    )
  }
  const inside = (start === end ? [start] : [start, end]).find((index) => state.splitsPair(index))
  if (inside !== undefined) {
    throw new InvalidArgumentError(
      `Index ${inside} is inside a surrogate pair. Splice at ${inside - 1} or ${inside + 1}, around the whole character.`,
    )
  }
}
