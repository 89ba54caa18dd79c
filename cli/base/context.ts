import type { Writable } from 'node:stream'

/** What a command has of its process. */
export interface Context {
  readonly env: Readonly<Record<string, string | undefined>>
  readonly stdout: Writable
  /** Aborts when the process is asked to stop. */
  readonly signal: AbortSignal
}
