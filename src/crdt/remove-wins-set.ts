import type { Intent } from './data-type.ts'
import { type SetOp, type SetState, type SetType, toggleSet, turnElement } from './toggle-set.ts'

/** An add undoes only the removes that its author saw, so a concurrent remove wins. */
export const removeWinsSetType: SetType = toggleSet('removeWinsSet', 'off')

export function add(value: unknown): Intent<SetState, SetOp> {
  return turnElement(value, { wins: false })
}

export function remove(value: unknown): Intent<SetState, SetOp> {
  return turnElement(value, { wins: true })
}
