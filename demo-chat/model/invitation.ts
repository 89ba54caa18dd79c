import { ChatError } from './errors.ts'
import { isName, isTime } from './values.ts'

/** What an invitation link says. Only `secret` counts: the rest is to show before joining, and anyone can edit it. */
export interface InvitationLink {
  readonly secret: string
  readonly workspaceName: string
  readonly role: 'member' | 'guest'
  readonly expiresMs: number
}

/** All of it goes in the fragment, which a browser sends to no server. */
export function formatInvitation(pageUrl: string, { secret, workspaceName, role, expiresMs }: InvitationLink): string {
  const url = new URL(pageUrl)
  url.hash = new URLSearchParams({ to: workspaceName, as: role, until: `${expiresMs}`, invite: secret }).toString()
  return url.href
}

/** The error does not quote the text, since most of a damaged link is still a secret. */
export function parseInvitation(url: string): InvitationLink {
  const fields = new URLSearchParams(url.trim().split('#')[1])
  const [secret, workspaceName, role] = ['invite', 'to', 'as'].map((name) => fields.get(name))
  const expiresMs = Number(fields.get('until') || Number.NaN)
  if (secret && isName(workspaceName) && (role === 'member' || role === 'guest') && isTime(expiresMs)) {
    return { secret, workspaceName, role, expiresMs }
  }
  throw new ChatError('That is not a whole invitation link. Copy all of it again, with the part after the #.')
}
