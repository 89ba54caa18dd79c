import { useEffect, useState } from 'react'
import { pause } from '../../model/pause.ts'
import { messageOf } from '../ui/use-action.ts'

interface Attempts<Value> {
  readonly value?: Value
  /** Why the last attempt failed. */
  readonly problem?: string
}

const retryMs = 500

/** Repeats `attempt` until it succeeds, as for what a new tab can get only from a server. Keep its identity stable. */
export function useAttempts<Value>(attempt: (signal: AbortSignal) => Promise<Value>): Attempts<Value> {
  const [state, setState] = useState<Attempts<Value>>({})
  useEffect(() => {
    const stop = new AbortController()
    const { signal } = stop
    async function repeat(): Promise<void> {
      while (!signal.aborted) {
        const next: Attempts<Value> = await attempt(signal).then(
          (value) => ({ value }),
          (error: unknown) => ({ problem: messageOf(error) }),
        )
        if (!signal.aborted) setState(next)
        if (next.problem === undefined) return
        await pause(retryMs, signal)
      }
    }
    void repeat()
    return () => stop.abort()
  }, [attempt])
  return state
}
