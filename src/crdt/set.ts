import type { Intent } from './data-type.ts'
import { type SetOp, type SetState, type SetType, toggleSet, turnElement } from './toggle-set.ts'

export type { SetOp, SetState }

/** A remove undoes only the adds that its author saw, so a concurrent add wins. */
export const setType: SetType = toggleSet('set', 'on')

export function add(value: unknown): Intent<SetState, SetOp> {
  return turnElement(value, { wins: true })
}

export function remove(value: unknown): Intent<SetState, SetOp> {
  return turnElement(value, { wins: false })
}
