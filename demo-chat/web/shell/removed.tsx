import { type ReactNode, useCallback, useEffect } from 'react'
import { Returned } from '../chat/returned.tsx'
import { Card } from '../ui/card.tsx'
import { Form } from '../ui/form.tsx'
import type { OpeningProps } from './opening.tsx'
import { useAttempts } from './use-attempts.ts'
import { WorkspacesButton } from './workspaces.tsx'

/** Tells a removed user why, and hands back what nobody else has kept. */
export function Removed({ drafts, ...props }: OpeningProps & { readonly drafts: readonly string[] }): ReactNode {
  const { device, user, bookmark, onOpen } = props
  const { bookmarks, node } = device
  const { id, name } = bookmark
  const { value: notice } = useAttempts(
    useCallback(
      async (signal) => {
        const { removal, managers = [] } = bookmarks.find(id) ?? {}
        return removal?.notice ?? user.acknowledgeRemoval(id, managers, { signal })
      },
      [bookmarks, user, id],
    ),
  )
  useEffect(() => {
    bookmarks.amend(id, { removal: { notice: notice ?? bookmarks.find(id)?.removal?.notice } })
  }, [bookmarks, id, notice])

  async function forget(): Promise<void> {
    await node.discard((await node.masked()).filter(({ bucket }) => bucket === id))
    bookmarks.forget(id)
    onOpen(undefined)
  }

  return (
    <Card title={`You were removed from ${name}`}>
      <div className="stack" role="alert">
        {notice === undefined && <p className="muted">The reason has not reached this device yet.</p>}
        {notice && <p>{notice.reason ? `${notice.by} gave this reason:` : `${notice.by} gave no reason.`}</p>}
        {notice?.reason && <blockquote className="quotation">{notice.reason}</blockquote>}
      </div>
      <p className="muted">
        The workspace has a new key, so this device cannot read anything that is written from now on.
      </p>
      <Returned device={device} workspaceId={id} canWrite={false} />
      {drafts.length > 0 && (
        <section className="stack" aria-label="What you were typing">
          <h2>What you were typing</h2>
          <blockquote className="quotation">{drafts.join('\n\n')}</blockquote>
        </section>
      )}
      <WorkspacesButton {...props} className="button primary">
        Your workspaces
      </WorkspacesButton>
      <Form action="Forget this workspace" tone="plain" onSubmit={forget} />
    </Card>
  )
}
