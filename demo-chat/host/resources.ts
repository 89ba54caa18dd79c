import { Failure } from './failure.ts'
import { messageOf } from './terminal.ts'
import { abortable } from './wait.ts'

interface Closable {
  close(): Promise<void>
}

const closeMs = 10_000

/** Holds what a command starts, from the moment it begins to start, so that an interruption cannot miss it. */
export interface Resources {
  start<T extends Closable>(start: () => T | Promise<T>): Promise<T>
}

/** Runs `work` until it ends or the signal aborts, then closes what it started. The work's own failure wins. */
export async function withResources<T>(signal: AbortSignal, work: (resources: Resources) => Promise<T>): Promise<T> {
  const started: Promise<Closable | undefined>[] = []
  let isStopping = false
  const resources: Resources = {
    async start(start) {
      if (isStopping) throw new Failure('Nothing can be started while stopping.')
      const starting = Promise.resolve(start())
      started.push(starting.catch(() => undefined))
      return starting
    },
  }
  const working = abortable(work(resources), signal)
  await Promise.allSettled([working])
  isStopping = true
  const problems = await closeAll(started.toReversed())
  const result = await working
  if (problems.length > 0) throw new Failure('Something did not stop cleanly.', problems)
  return result
}

/** One that fails or hangs does not keep the others open. */
async function closeAll(started: readonly Promise<Closable | undefined>[]): Promise<string[]> {
  const problems: string[] = []
  for (const starting of started) {
    const late = new AbortController()
    const timer = setTimeout(() => late.abort(new Error(`It had not closed after ${closeMs} ms.`)), closeMs)
    const closing = starting.then((resource) => resource?.close())
    await abortable(closing, late.signal).catch((error: unknown) => problems.push(messageOf(error)))
    clearTimeout(timer)
  }
  return problems
}
