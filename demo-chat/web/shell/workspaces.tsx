import { type ReactNode, useState } from 'react'
import { parseInvitation } from '../../model/invitation.ts'
import { maxNameChars } from '../../model/values.ts'
import type { Bookmark } from '../device/bookmarks.ts'
import { Avatar } from '../ui/avatar.tsx'
import { Dialog } from '../ui/dialog.tsx'
import { Field, Form } from '../ui/form.tsx'
import { found, join } from './entering.ts'
import type { OpeningProps } from './opening.tsx'

interface ButtonProps extends OpeningProps {
  readonly className: string
  readonly children: ReactNode
}

/** Opens the dialog in which the user changes, starts or joins a workspace. */
export function WorkspacesButton({ device, user, bookmark, onOpen, className, children }: ButtonProps): ReactNode {
  const [isOpen, setOpen] = useState(false)
  function open(chosen: Bookmark): void {
    setOpen(false)
    onOpen(chosen)
  }
  return (
    <>
      <button type="button" className={className} aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {children}
      </button>
      {isOpen && (
        <Dialog title="Your workspaces" onClose={() => setOpen(false)}>
          <ul className="plain-list">
            {device.bookmarks.all().map((each) => (
              <li key={each.id}>
                <button
                  type="button"
                  className="nav-item"
                  aria-current={each.id === bookmark.id}
                  onClick={() => open(each)}
                >
                  <Avatar id={each.id} name={each.name} />
                  <span className="clipped">{each.name}</span>
                  {each.removal && <span className="tag">removed</span>}
                </button>
              </li>
            ))}
          </ul>
          <div className="inline-forms">
            <Form action="Create" tone="plain" onSubmit={async (field) => open(await found(user, field('name')))}>
              <Field label="New workspace" name="name" placeholder="Its name" required maxLength={maxNameChars} />
            </Form>
            <Form
              action="Join"
              tone="plain"
              onSubmit={async (field) => open(await join(user, parseInvitation(field('link'))))}
            >
              <Field label="Invitation link" name="link" placeholder="Paste it here" required />
            </Form>
          </div>
        </Dialog>
      )}
    </>
  )
}
