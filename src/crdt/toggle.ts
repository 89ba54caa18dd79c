import type { Context, Intent, Rename } from './data-type.ts'
import { clearMarks, isMarked, type Marks, noMarks, placeMark, renameSeen, type Seen, standingMarks } from './marks.ts'

/** A flag, or whether one value is in a set. It is undefined, and off, until its first operation. */
export type Toggle = Marks | undefined

/** Which of two concurrent operations has its way. That one places a mark, and the other clears those that it saw. */
export type Winner = 'on' | 'off'

export type ToggleOp = { readonly type: 'mark' } | { readonly type: 'clear'; readonly seen: Seen }

export function isOn(winner: Winner, toggle: Toggle): boolean {
  return toggle !== undefined && isMarked(toggle) === (winner === 'on')
}

export function turnsOn(winner: Winner, op: ToggleOp): boolean {
  return (op.type === 'mark') === (winner === 'on')
}

export function applyToggle(toggle: Toggle, op: ToggleOp, context: Context): Marks {
  const marks = toggle ?? noMarks
  return op.type === 'mark' ? placeMark(marks, context) : clearMarks(marks, op.seen, context)
}

export function renameToggle<Op extends ToggleOp>(op: Op, renamed: Rename): Op {
  return op.type === 'clear' ? { ...op, seen: renameSeen(op.seen, renamed) } : op
}

/** Blind if it is the operation that wins. `fields` say which toggle is meant, and `find` finds it. */
export function turn<State, Fields extends object>(
  wins: boolean,
  fields: Fields,
  find: (state: State) => Toggle,
): Intent<State, Fields & ToggleOp> {
  if (wins) return { op: { ...fields, type: 'mark' } }
  return { prepare: (state) => ({ ...fields, type: 'clear', seen: standingMarks(find(state) ?? noMarks) }) }
}
