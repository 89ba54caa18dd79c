import { type ReactNode, useCallback, useEffect, useState } from 'react'
import { findNotice } from '../../model/notice.ts'
import type { User } from '../../model/user.ts'
import type { Workspace } from '../../model/workspace.ts'
import type { Bookmark } from '../device/bookmarks.ts'
import type { Device } from '../device/device.ts'
import { Visit } from '../device/visit.ts'
import { Waiting } from '../ui/card.tsx'
import { GoOnline } from './go-online.tsx'
import { Removed } from './removed.tsx'
import { useAttempts } from './use-attempts.ts'
import { WorkspaceScreen } from './workspace-screen.tsx'
import { WorkspacesButton } from './workspaces.tsx'

export interface OpeningProps {
  readonly device: Device
  readonly user: User
  readonly bookmark: Bookmark
  onOpen(bookmark: Bookmark | undefined): void
}

const openWaitMs = 3000

/** Opens the bookmark's workspace, and shows it for as long as the user is in it. */
export function Opening(props: OpeningProps): ReactNode {
  const { device, user } = props
  const [{ id, name, managers, removal }] = useState(props.bookmark)
  const [visit, setVisit] = useState<Visit>()
  const [drafts, setDrafts] = useState<readonly string[]>()
  const { value: workspace } = useAttempts<Workspace | 'removed'>(
    useCallback(
      async (signal) => {
        if (removal) return 'removed'
        const options = { signal, timeoutMs: openWaitMs }
        return user.openWorkspace(id, options).catch(async (error: unknown) => {
          // A grant that has not come yet fails in the same way, so only a notice proves a removal.
          if (await findNotice(user.node, id, managers, options)) return 'removed' as const
          throw error
        })
      },
      [user, id, managers, removal],
    ),
  )

  useEffect(() => {
    if (workspace === undefined || workspace === 'removed') return
    const started = new Visit(device, workspace)
    setVisit(started)
    const stop = workspace.onRemoved(() => {
      device.bookmarks.amend(id, { managers: workspace.roster.managers() })
      setDrafts([...started.drafts.values()])
      started.close()
    })
    return () => {
      stop()
      started.close()
    }
  }, [device, workspace, id])

  if (workspace === 'removed' || drafts) return <Removed {...props} drafts={drafts ?? []} />
  if (visit) return <WorkspaceScreen {...props} visit={visit} />
  return (
    <Waiting title={`Opening ${name}…`}>
      <p className="muted">This tab has no copy of the workspace yet, and is waiting for a server.</p>
      <GoOnline device={device} />
      <WorkspacesButton {...props} className="button">
        Your workspaces
      </WorkspacesButton>
    </Waiting>
  )
}
