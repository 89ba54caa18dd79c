import { type ReactNode, useEffect, useRef } from 'react'
import { Logo } from './icon.tsx'

interface CardProps {
  readonly title: string
  readonly children?: ReactNode
}

/** A screen of its own. It takes the focus, since whatever had that is gone. */
export function Card({ title, children }: CardProps): ReactNode {
  const ref = useRef<HTMLElement>(null)
  useEffect(() => {
    const input = ref.current?.querySelector('input')
    ;(input ?? ref.current?.querySelector('h1'))?.focus()
    input?.select()
  }, [])
  return (
    <main className="card-screen" ref={ref}>
      <p className="wordmark">
        <Logo /> ColonyChat
      </p>
      <div className="panel card">
        <h1 tabIndex={-1}>{title}</h1>
        {children}
      </div>
    </main>
  )
}

/** It appears late, so that a short wait shows no flash. */
export function Waiting({ title, children }: CardProps): ReactNode {
  return (
    <div className="late">
      <Card title={title}>{children}</Card>
    </div>
  )
}
