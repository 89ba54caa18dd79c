/** A reason to end a command with exit code 1. Its details are printed one to a line. */
export class Failure extends Error {
  override readonly name = 'Failure'
  readonly details: readonly string[]

  constructor(message: string, details: readonly string[] = []) {
    super(message)
    this.details = details
  }
}
