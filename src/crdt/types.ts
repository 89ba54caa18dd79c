import { counterType } from './counter.ts'
import type { AnyType } from './data-type.ts'
import { logType } from './log.ts'
import { registerType } from './register.ts'
import { setType } from './set.ts'
import { textType } from './text.ts'

/** The types that an object can be opened as without a reference to it. */
export const knownTypes: readonly AnyType[] = [counterType, registerType, setType, logType, textType]
