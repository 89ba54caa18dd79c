import type { NodeStatus } from 'colony-edge'
import type { GroupStatus } from 'colony-edge/groups'
import { useGroupStatus, useStatus } from 'colony-edge/react'
import type { ReactNode } from 'react'
import { Avatar } from '../ui/avatar.tsx'
import { Problem } from '../ui/form.tsx'
import type { Place } from '../ui/place.ts'
import { useAction } from '../ui/use-action.ts'

type Summary = readonly [tone: 'ok' | 'warn' | 'bad' | 'off', text: string]

/** Who this tab is, whom it reaches, and the switch that cuts it off. */
export function Connection({ place }: { readonly place: Place }): ReactNode {
  const { node, group, isOffline } = place
  const status = useStatus(node)
  const [tone, text] = summarize(isOffline, status, useGroupStatus(group))
  const { isBusy, problem, run } = useAction()
  const name = place.nameOf(node.id)
  return (
    <section className="connection" aria-label="Connection">
      <Avatar id={node.id} name={name} />
      <div className="connection-text">
        <strong className="clipped">{name}</strong>
        <span className={`dotted ${tone}`} role="status" title={status.reason}>
          {text}
        </span>
      </div>
      <button
        type="button"
        className="switch"
        role="switch"
        aria-checked={!isOffline}
        aria-busy={isBusy}
        aria-label="Connect"
        title={isOffline ? 'Go online' : 'Go offline'}
        onClick={() => run(() => place.setOffline(!isOffline))}
      />
      <Problem text={status.error?.message ?? problem} />
    </section>
  )
}

function summarize(isOffline: boolean, node: NodeStatus, group: GroupStatus | undefined): Summary {
  if (node.error) return ['bad', 'Storage failed']
  if (isOffline) return ['off', 'Offline']
  if (node.state === 'connected' && (node.reachableCores ?? 0) < (node.k ?? 0)) return ['warn', 'Too few cores']
  if (node.state === 'connected' || group?.server !== undefined) return ['ok', 'Online']
  return (group?.reachable ?? 0) > 1 ? ['warn', 'Peer to peer'] : ['warn', 'No server']
}
