import { ColonyError } from '../../src/index.ts'

/** Faults make calls fail. Only a failure that Colony has no name for is a fault of Colony's. */
export function rethrowUnnamed(error: unknown): false {
  if (error instanceof ColonyError) return false
  throw error
}
