import { useState } from 'react'

interface Action {
  readonly isBusy: boolean
  /** Why the last run failed. */
  readonly problem: string | undefined
  /** It does nothing while another run is under way. */
  run(work: () => unknown): void
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

export function useAction(): Action {
  const [{ isBusy, problem }, set] = useState<{ isBusy: boolean; problem?: string }>({ isBusy: false })
  async function run(work: () => unknown): Promise<void> {
    if (isBusy) return
    set({ isBusy: true })
    try {
      await work()
      set({ isBusy: false })
    } catch (error) {
      set({ isBusy: false, problem: messageOf(error) })
    }
  }
  return { isBusy, problem, run }
}
