import { type ReactNode, useEffect, useRef, useState } from 'react'
import { type InvitationLink, parseInvitation } from '../../model/invitation.ts'
import type { User } from '../../model/user.ts'
import { maxNameChars } from '../../model/values.ts'
import type { Bookmark } from '../device/bookmarks.ts'
import { Card } from '../ui/card.tsx'
import { Field, Form } from '../ui/form.tsx'
import { spellMoment } from '../ui/time.ts'
import { messageOf } from '../ui/use-action.ts'
import { found, join } from './entering.ts'

interface EntryProps {
  readonly user: User | undefined
  /** Gives the user, who is made with this name if there is none. */
  userNamed(name: string): Promise<User>
  onDone(bookmark: Bookmark | undefined): void
}

export function Welcome({ user, userNamed, onDone }: EntryProps): ReactNode {
  const [isNew] = useState(user === undefined)
  return (
    <Card title={isNew ? 'Chat, write and play, online or not' : 'Start a workspace'}>
      <p className="muted">
        This browser holds your keys and your data. Servers pass on what they cannot read, and your group carries on
        when they are gone.
      </p>
      <Form
        action="Start chatting"
        onSubmit={async (field) => onDone(await found(await userNamed(field('name')), field('workspace')))}
      >
        {isNew && <Field label="Your name" name="name" defaultValue="alice" required maxLength={maxNameChars} />}
        <Field label="Workspace" name="workspace" defaultValue="Field team" required maxLength={maxNameChars} />
      </Form>
      <p className="muted small">Were you invited? Open the link that you were sent.</p>
    </Card>
  )
}

export function Invited({ url, ...props }: EntryProps & { readonly url: string }): ReactNode {
  const skip = (
    <button type="button" className="button" onClick={() => props.onDone(undefined)}>
      Go on without it
    </button>
  )
  let link: InvitationLink
  try {
    link = parseInvitation(url)
  } catch (error) {
    return (
      <Card title="This link does not work">
        <p role="alert">{messageOf(error)}</p>
        {skip}
      </Card>
    )
  }
  return (
    <Card title={`Join ${link.workspaceName}`}>
      <p className="muted">
        You are invited as a {link.role === 'guest' ? 'guest, who can read but not write' : 'member'}. The link{' '}
        {link.expiresMs > Date.now() ? 'works until' : 'expired on'} {spellMoment(link.expiresMs)}.
      </p>
      <JoinForm link={link} {...props} />
      {skip}
    </Card>
  )
}

/** A second user comes with a name in the address, and is asked nothing. */
function JoinForm({ link, user, userNamed, onDone }: EntryProps & { readonly link: InvitationLink }): ReactNode {
  const [knownAs] = useState(user?.contact.name)
  const [given] = useState(() => (user ? null : new URLSearchParams(location.search).get('name')))
  const input = useRef<HTMLInputElement>(null)
  useEffect(() => {
    if (given) input.current?.form?.requestSubmit()
  }, [given])
  return (
    <Form
      action={knownAs === undefined ? 'Join' : `Join as ${knownAs}`}
      onSubmit={async (field) => onDone(await join(await userNamed(field('name')), link))}
    >
      {knownAs === undefined && (
        <Field ref={input} label="Your name" name="name" defaultValue={given ?? ''} required maxLength={maxNameChars} />
      )}
    </Form>
  )
}
