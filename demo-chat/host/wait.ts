import { setTimeout as delay } from 'node:timers/promises'

const pollMs = 10

/** Polls, for conditions that announce no change. */
export async function until(condition: () => boolean | Promise<boolean>, signal: AbortSignal): Promise<void> {
  while (!(await condition())) await delay(pollMs, undefined, { signal })
}

/** Settles as `work` does, or with the signal's reason if that comes first. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason)
    if (signal.aborted) onAbort()
    signal.addEventListener('abort', onAbort)
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort))
  })
}

/** For a command that runs until it is interrupted. */
export const never = new Promise<never>(() => {})
