import { type ReactNode, useState } from 'react'

interface Props {
  readonly run: () => Promise<void>
  /** Told of a failure, and given nothing when a new attempt begins. */
  readonly onProblem: (message: string | undefined) => void
  readonly isDisabled?: boolean
  /** The whole name, where there is room for only its first word. */
  readonly name?: string
  readonly children: ReactNode
}

/** It is never `disabled`, which would take the keyboard's focus away while it works. */
export function Action({ run, onProblem, isDisabled = false, name, children }: Props): ReactNode {
  const [isBusy, setBusy] = useState(false)
  async function press(): Promise<void> {
    if (isBusy || isDisabled) return
    setBusy(true)
    onProblem(undefined)
    await run().catch((error: unknown) => onProblem(error instanceof Error ? error.message : String(error)))
    setBusy(false)
  }
  return (
    <button type="button" className="button" aria-label={name} aria-disabled={isBusy || isDisabled} onClick={press}>
      {children}
    </button>
  )
}
