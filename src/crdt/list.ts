import { InvalidArgumentError } from '../base/errors.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { entryOf, masked } from './list-entry.ts'
import { deletionOf, type ListOp, listOp, renameList, resolveList } from './list-op.ts'
import { mergeList, mergeMaskedList, saveList } from './list-saving.ts'
import { ListState } from './list-state.ts'
import { recordList } from './list-undo.ts'
import type { CharId } from './text-ids.ts'
import { capture, describe, frozenArray, type Value } from './value.ts'

export type { ListOp, ListState }

/** Of concurrent moves of one item the latest wins, and a deletion beats them all. */
export const listType: DataType<ListState, readonly unknown[], ListOp> = {
  name: 'list',
  ...inBinary(listOp),
  operations: ['insert', 'delete', 'move'],
  describe: (op) => ({
    name: op.type,
    value: op.type === 'insert' ? frozenArray(op.values.map(({ data }) => data)) : undefined,
  }),
  create: () => new ListState(),
  copy: (state) => state.copy(),
  apply(state, given, context) {
    const op = resolveList(given, context)
    if (op.type === 'delete') for (const span of op.spans) state.delete(span)
    else state.add(entryOf(context, op))
  },
  read: (state) => state.read(),
  save: saveList,
  merge: mergeList,
  applyMasked(state, given, context) {
    const op = resolveList(given, context)
    if (op.type !== 'delete') state.add(entryOf(context, masked(op)))
  },
  mergeMasked: mergeMaskedList,
  rename: renameList,
  recorder: recordList,
}

export function insertAt(index: number, values: readonly unknown[]): Intent<ListState, ListOp> {
  checkPosition('index to insert at', index)
  const captured = captureAll(values)
  return {
    prepare(state) {
      checkLength(state, index, `insert at ${index}`)
      return { type: 'insert', anchor: state.anchorAt(index), values: captured }
    },
  }
}

/** Inserts at the end of the author's view. */
export function pushAll(values: readonly unknown[]): Intent<ListState, ListOp> {
  const captured = captureAll(values)
  return { prepare: (state) => ({ type: 'insert', anchor: state.anchorAt(state.length), values: captured }) }
}

export function deleteAt(index: number, count: number): Intent<ListState, ListOp> {
  checkPosition('index to delete at', index)
  checkPosition('number of items to delete', count)
  return {
    prepare(state) {
      checkLength(state, index + count, `delete ${count} at ${index}`)
      return deletionOf(state.itemsIn(index, index + count))
    },
  }
}

/** `to` is the index that the item has afterwards. */
export function move(from: number, to: number): Intent<ListState, ListOp> {
  checkPosition('index to move from', from)
  checkPosition('index to move to', to)
  return {
    prepare(state) {
      checkLength(state, Math.max(from, to) + 1, `move from ${from} to ${to}`)
      const item = state.itemsIn(from, from + 1)[0] as CharId
      // The item still counts at its old place.
      return { type: 'move', anchor: state.anchorAt(to > from ? to + 1 : to), item }
    },
  }
}

function captureAll(values: readonly unknown[]): Value[] {
  if (Array.isArray(values)) return Array.from(values, capture)
  throw new InvalidArgumentError(`A list inserts an array of values, not ${describe(values)}. Wrap one value in [].`)
}

function checkPosition(name: string, given: number): void {
  if (Number.isSafeInteger(given) && given >= 0) return
  throw new InvalidArgumentError(`The ${name} is ${describe(given)}. Pass an integer of 0 or more.`)
}

function checkLength(state: ListState, needed: number, action: string): void {
  if (needed <= state.length) return
  throw new InvalidArgumentError(
    `Cannot ${action}: the list's length is ${state.length}. Read the list and change it in one transaction.`,
  )
}
