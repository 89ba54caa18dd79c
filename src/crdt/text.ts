import { InvalidArgumentError } from '../base/errors.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { deletedBy, renameText, resolveAnchor, spansByOrigin, type TextOp, textOp } from './text-op.ts'
import { lengthOf } from './text-pieces.ts'
import { mergeHiddenText, mergeText, saveText } from './text-saving.ts'
import { TextTree } from './text-tree.ts'
import { recordText } from './text-undo.ts'
import { describe } from './value.ts'

export type { TextOp }
export type TextState = TextTree

const noSpans: TextOp['deleted'] = new Map()

export const textType: DataType<TextState, string, TextOp> = {
  name: 'text',
  ...inBinary(textOp),
  operations: ['splice'],
  describe: ({ inserted }) => ({ name: 'splice', value: inserted?.text ?? '' }),
  create: () => new TextTree(),
  copy: (state) => state.copy(),
  apply(state, op, context) {
    for (const range of deletedBy(op, context)) state.delete(range)
    if (op.inserted) state.type(context, resolveAnchor(op.inserted, context), op.inserted.text)
  },
  read: (state) => state.toString(),
  save: saveText,
  merge: mergeText,
  applyMasked(state, { inserted }, context) {
    if (inserted) state.type(context, resolveAnchor(inserted, context), lengthOf(inserted.text))
  },
  mergeMasked: mergeHiddenText,
  rename: renameText,
  recorder: recordText,
}

/** Replaces the `count` UTF-16 code units at `index` with `insert`. */
export function splice(index: number, count: number, insert: string): Intent<TextState, TextOp> {
  checkWhole('index', index)
  checkWhole('count', count)
  checkText(insert)
  return {
    prepare(state) {
      checkFit(state, index, index + count)
      const deleted = count === 0 ? noSpans : spansByOrigin(state.rangesOf(index, index + count))
      if (insert === '') return { deleted, inserted: undefined }
      const { parent, side } = state.anchorAt(index)
      return { deleted, inserted: { parent, side, text: insert } }
    },
  }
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
  // This builds the tree, whose length is the one that counts.
  checkBetweenCharacters(state, start)
  if (end > state.length) {
    throw new InvalidArgumentError(
      `The splice from ${start} to ${end} is out of range: the text's length is ${state.length}. ` +
        'Read the text and splice it in one transaction.',
    )
  }
  if (end > start) checkBetweenCharacters(state, end)
}

function checkBetweenCharacters(state: TextState, index: number): void {
  if (!state.splitsPair(index)) return
  throw new InvalidArgumentError(
    `Index ${index} is inside a surrogate pair. Splice at ${index - 1} or ${index + 1}, around the whole character.`,
  )
}
