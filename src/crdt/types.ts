import type { AnyType } from './data-type.ts'
import { childTypes } from './map.ts'

/** The types that an object can be opened as without a reference to it. */
export const knownTypes: readonly AnyType[] = childTypes
