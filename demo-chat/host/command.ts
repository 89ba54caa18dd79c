import { setMaxListeners } from 'node:events'
import { constants } from 'node:os'
import { Failure } from './failure.ts'
import { printTo } from './terminal.ts'

const stopSignals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
type StopSignal = (typeof stopSignals)[number] | 'SIGPIPE'

/** Runs `main` as the process. Whatever would end it abruptly aborts the signal instead, so `main` can clean up. */
export async function runCommand(main: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const stop = new AbortController()
  setMaxListeners(0, stop.signal)
  let stoppedBy: StopSignal | undefined
  const stopBy = (name: StopSignal) => (): void => {
    stoppedBy ??= name
    stop.abort()
  }
  // The handlers stay: one Ctrl-C arrives both from the terminal and from npm.
  for (const name of stopSignals) process.on(name, stopBy(name))
  for (const stream of [process.stdout, process.stderr]) stream.on('error', stopBy('SIGPIPE'))
  process.on('uncaughtException', (error) => stop.abort(error))

  let code = 0
  try {
    await main(stop.signal)
    stop.signal.throwIfAborted()
  } catch (error) {
    code = stoppedBy === undefined ? 1 : 128 + constants.signals[stoppedBy]
    if (stoppedBy === undefined) linesOf(error).forEach(printTo(process.stderr))
  }
  // Writes to a pipe may be pending, and something that would not close must not keep the process alive.
  for (const stream of [process.stdout, process.stderr]) await new Promise((flushed) => stream.write('', flushed))
  process.exit(code)
}

function linesOf(error: unknown): string[] {
  if (error instanceof Failure) return [error.message, ...error.details.map((detail) => `  ${detail}`)]
  return String(error instanceof Error ? error.stack : error).split('\n')
}
