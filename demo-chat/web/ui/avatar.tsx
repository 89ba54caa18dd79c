import type { CSSProperties, ReactNode } from 'react'
import { hueOf } from './colour.ts'

/** It is for the eye alone, so the name must stand beside it. */
export function Avatar({ id, name }: { readonly id: string; readonly name: string }): ReactNode {
  const [initial] = name.trim()
  return <span className="avatar" style={{ '--hue': hueOf(id) } as CSSProperties} data-initial={initial} aria-hidden />
}
