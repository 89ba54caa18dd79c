import { type ReactNode, useId, useLayoutEffect, useRef } from 'react'
import { IconButton } from './icon.tsx'

interface DialogProps {
  readonly title: string
  onClose(): void
  readonly children: ReactNode
}

/** It is open while it is mounted. The browser keeps the focus inside, and gives it back on closing. */
export function Dialog({ title, onClose, children }: DialogProps): ReactNode {
  const ref = useRef<HTMLDialogElement>(null)
  const titleId = useId()
  useLayoutEffect(() => {
    const dialog = ref.current as HTMLDialogElement
    dialog.showModal()
    dialog.querySelector<HTMLElement>('.dialog-body :is(input, select, button)')?.focus()
    return () => dialog.close()
  }, [])
  return (
    <dialog
      ref={ref}
      className="dialog"
      aria-labelledby={titleId}
      closedby="any"
      onClose={({ target }) => target === ref.current && onClose()}
    >
      <header>
        <h2 id={titleId} className="clipped">
          {title}
        </h2>
        <IconButton icon="close" label="Close" onClick={onClose} />
      </header>
      <div className="dialog-body">{children}</div>
    </dialog>
  )
}
