import { counterType } from './counter.ts'
import type { DataType } from './data-type.ts'
import { logType } from './log.ts'
import { registerType } from './register.ts'
import { setType } from './set.ts'
import { textType } from './text.ts'

export type AnyType = DataType<unknown, unknown, unknown>

/** The types that an object can be opened as without a reference to it. */
export const knownTypes: readonly AnyType[] = [counterType, registerType, setType, logType, textType]
