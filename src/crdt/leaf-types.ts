import { counterType } from './counter.ts'
import type { AnyType } from './data-type.ts'
import { disableWinsFlagType, enableWinsFlagType } from './flag.ts'
import { listType } from './list.ts'
import { logType } from './log.ts'
import { multiRegisterType } from './multi-register.ts'
import { registerType } from './register.ts'
import { removeWinsSetType } from './remove-wins-set.ts'
import { setType } from './set.ts'
import { textType } from './text.ts'

/** The built-in types that hold no other objects. */
export const leafTypes: readonly AnyType[] = [
  counterType,
  registerType,
  setType,
  logType,
  textType,
  listType,
  multiRegisterType,
  removeWinsSetType,
  enableWinsFlagType,
  disableWinsFlagType,
]
