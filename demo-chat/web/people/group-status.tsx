import type { GroupStatus } from 'colony-edge/groups'
import { useGroupStatus } from 'colony-edge/react'
import { type ReactNode, useEffect, useState } from 'react'
import type { GroupState, WorkspaceGroup } from '../../model/workspace-group.ts'
import { useObservable } from '../ui/use-observable.ts'

/** A reload, or a change of members, loses the majority for less than this. */
const passingMs = 3000

export function GroupSummary({ peers }: { readonly peers: WorkspaceGroup }): ReactNode {
  const { phase, group, isRecovery } = useObservable(peers)
  const status = useGroupStatus(group)
  return (
    <section className="group-summary small" aria-label="Peer group">
      <h2 className="section-title">Peer group</h2>
      <p className={`dotted ${{ in: 'ok', stranded: 'warn', joining: 'warn', out: 'off' }[phase]}`}>
        {headlineOf(phase, status)}
      </p>
      <p className="muted">
        {isRecovery
          ? 'It replaces a group that stopped answering. If that one is still running, chat and notes will merge, but each has its own game.'
          : 'Devices in the group link to each other, agree on one order, and carry on without servers.'}
      </p>
    </section>
  )
}

function headlineOf(phase: GroupState['phase'], status: GroupStatus | undefined): string {
  if (status === undefined) return phase === 'out' ? 'You are not in it' : 'Looking for the others…'
  if (status.members === 1) return 'Only this device'
  return status.reachable === status.members
    ? `${status.members} devices`
    : `${status.reachable} of ${status.members} devices answer`
}

interface BannerProps {
  readonly peers: WorkspaceGroup
  readonly canWrite: boolean
}

export function StrandedBanner({ peers, canWrite }: BannerProps): ReactNode {
  const isStranded = useObservable(peers).phase === 'stranded'
  const [hasLasted, setLasted] = useState(false)
  useEffect(() => {
    setLasted(false)
    const timer = isStranded ? window.setTimeout(() => setLasted(true), passingMs) : undefined
    return () => window.clearTimeout(timer)
  }, [isStranded])
  if (!isStranded || !hasLasted) return null
  return (
    <div className="banner">
      <p role="status">
        <strong>Too few of the group answer.</strong> Chat and notes go on, and the game waits. If a server is in reach,
        a new group starts by itself, with a new round of the game.
      </p>
      {canWrite && (
        <button type="button" className="button" onClick={() => peers.reform()}>
          Start a new group
        </button>
      )}
    </div>
  )
}
