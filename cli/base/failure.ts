import { Failure as DemoFailure } from '../../demo-chat/host/failure.ts'
import { ColonyError, InvalidArgumentError } from '../../src/base/errors.ts'

export const exitCodes = { ok: 0, failed: 1, usage: 2, unavailable: 3, unhealthy: 4 } as const

/** A reason to end with one line, which gives the cause and the remedy. */
export class Failure extends Error {
  override readonly name = 'Failure'
  readonly code: number

  constructor(code: number, message: string) {
    super(message)
    this.code = code
  }
}

export const usageFailure = (message: string): Failure => new Failure(exitCodes.usage, message)
export const unavailable = (message: string): Failure => new Failure(exitCodes.unavailable, message)

/** Undefined for an error that nobody foresaw, whose stack is then worth showing. */
export function failureOf(error: unknown): Failure | undefined {
  if (error instanceof Failure) return error
  if (error instanceof InvalidArgumentError) return usageFailure(error.message)
  if (error instanceof DemoFailure) return unavailable([error.message, ...error.details].join(' '))
  return error instanceof ColonyError ? unavailable(error.message) : undefined
}
