import { type ReactNode, useEffect, useRef, useState } from 'react'
import { formatInvitation, type InvitationLink } from '../../model/invitation.ts'
import type { Member } from '../../model/roster.ts'
import type { Visit } from '../device/visit.ts'
import { Dialog } from '../ui/dialog.tsx'
import { Choice, Field, Form, Problem } from '../ui/form.tsx'
import { spellMoment } from '../ui/time.ts'
import { useAction } from '../ui/use-action.ts'
import { lowerRoles } from './member-dialog.tsx'

const hourMs = 3_600_000
const lifetimes = { 1: '1 hour', 24: '1 day', 168: '7 days' }
const standIns = ['bob', 'carol', 'dave', 'erin', 'frank', 'grace', 'heidi']

export function Inviting({
  visit,
  members,
}: {
  readonly visit: Visit
  readonly members: readonly Member[]
}): ReactNode {
  const [isOpen, setOpen] = useState(false)
  const { isBusy, problem, run } = useAction()

  async function openSecondUser(): Promise<void> {
    const link = await visit.workspace.createLink('member', hourMs)
    const name = standIns.find((one) => members.every((member) => member.name !== one)) ?? `user ${members.length + 1}`
    const page = new URL('/', location.href)
    page.search = new URLSearchParams({ user: crypto.randomUUID().slice(0, 8), name }).toString()
    open(formatInvitation(page.href, link), '_blank', 'noopener')
  }

  return (
    <div className="stack">
      <button type="button" className="button primary" aria-busy={isBusy} onClick={() => run(openSecondUser)}>
        Open a second user
      </button>
      <button type="button" className="button" aria-haspopup="dialog" onClick={() => setOpen(true)}>
        Invite by link
      </button>
      <Problem text={problem} />
      {isOpen && (
        <Dialog title="Invite by link" onClose={() => setOpen(false)}>
          <Links visit={visit} />
        </Dialog>
      )}
    </div>
  )
}

function Links({ visit: { workspace, device } }: { readonly visit: Visit }): ReactNode {
  const { bucket } = workspace
  const { lanUrl } = device.config
  const [url, setUrl] = useState<string>()
  const { problem, run } = useAction()
  const links = bucket.invitations()

  async function create(field: (name: string) => string): Promise<void> {
    const link = await workspace.createLink(field('role') as InvitationLink['role'], Number(field('hours')) * hourMs)
    setUrl(formatInvitation(lanUrl ?? location.origin, link))
  }

  return (
    <>
      <Form action="Create link" tone={url ? 'plain' : 'primary'} onSubmit={create}>
        <Choice label="Role" name="role" options={lowerRoles} />
        <Choice label="Expires after" name="hours" options={lifetimes} defaultValue="24" />
      </Form>
      {url && <NewLink key={url} url={url} isLocalOnly={lanUrl === undefined} />}
      {links.length > 0 && (
        <section>
          <h3 className="section-title">Links that still work</h3>
          <ul className="plain-list">
            {links.map(({ id, right, expiresMs }) => (
              <li key={id} className="row small">
                {right === 'write' ? 'Member' : 'Guest'}, until {spellMoment(expiresMs)}
                <button
                  type="button"
                  className="button quiet"
                  onClick={() => run(() => bucket.revoke(id).then(() => setUrl(undefined)))}
                >
                  Withdraw
                </button>
              </li>
            ))}
          </ul>
        </section>
      )}
      <Problem text={problem} />
    </>
  )
}

function NewLink({ url, isLocalOnly }: { readonly url: string; readonly isLocalOnly: boolean }): ReactNode {
  const input = useRef<HTMLInputElement>(null)
  const [isCopied, setCopied] = useState(false)
  useEffect(() => input.current?.focus(), [])
  return (
    <div className="stack inline-forms">
      <Form
        action={isCopied ? 'Copied' : 'Copy'}
        onSubmit={() => navigator.clipboard.writeText(url).then(() => setCopied(true))}
      >
        <Field ref={input} label="Invitation link" value={url} readOnly onFocus={({ target }) => target.select()} />
      </Form>
      <p className="muted small">
        Whoever has it can join, so send it as you would a password.{' '}
        {isLocalOnly && (
          <>
            It works on this computer only, unless the demo is started with <code>--lan</code>.
          </>
        )}
      </p>
    </div>
  )
}
