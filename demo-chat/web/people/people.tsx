import type { GroupMember } from 'colony-edge/groups'
import { useGroupStatus } from 'colony-edge/react'
import { type ReactNode, useState } from 'react'
import { canManage, type Member } from '../../model/roster.ts'
import type { Visit } from '../device/visit.ts'
import { Avatar } from '../ui/avatar.tsx'
import { IconButton } from '../ui/icon.tsx'
import { useObservable } from '../ui/use-observable.ts'
import { GroupSummary } from './group-status.tsx'
import { Inviting } from './inviting.tsx'
import { MemberDialog } from './member-dialog.tsx'

interface PeopleProps {
  readonly visit: Visit
  readonly members: readonly Member[]
}

export function People({ visit, members }: PeopleProps): ReactNode {
  const { workspace, peers, attendance } = visit
  const attendees = useObservable(attendance)
  const { group } = useObservable(peers)
  useGroupStatus(group)
  const [managedId, setManagedId] = useState<string>()

  const selfId = workspace.self.id
  const current = members.filter(({ role }) => role !== undefined)
  const ownRole = current.find(({ id }) => id === selfId)?.role
  const managed = current.find(({ id }) => id === managedId)
  const isHere = ({ id }: Member): boolean => id === selfId || attendees.some((attendee) => attendee.id === id)
  const mayManage = ({ role }: Member): boolean =>
    ownRole === 'owner' ? role !== 'owner' : canManage(ownRole) && !canManage(role)

  const list = (title: string, some: readonly Member[]): ReactNode =>
    some.length > 0 && (
      <section>
        <h2 className="section-title">
          {title} · {some.length}
        </h2>
        <ul className="plain-list" aria-label={title}>
          {some.map((member) => {
            const { id, role } = member
            const name = id === selfId ? workspace.self.name : member.name
            const detail = id === selfId ? 'you' : isHere(member) && linkTo(id, group?.members ?? [])
            return (
              <li key={id} className={isHere(member) ? 'person here' : 'person'}>
                <Avatar id={id} name={name} />
                <div className="person-text">
                  <span className="clipped">{name}</span>
                  <span className="muted small">{detail ? `${role} · ${detail}` : role}</span>
                </div>
                {mayManage(member) && (
                  <IconButton icon="more" label={`Manage ${name}`} onClick={() => setManagedId(id)} />
                )}
              </li>
            )
          })}
        </ul>
      </section>
    )

  return (
    <div className="people">
      {list('Here', current.filter(isHere))}
      {list(
        'Away',
        current.filter((member) => !isHere(member)),
      )}
      {canManage(ownRole) ? (
        <Inviting visit={visit} members={members} />
      ) : (
        <p className="muted small">The owner and admins can invite people.</p>
      )}
      <GroupSummary peers={peers} />
      {managed && (
        <MemberDialog
          workspace={workspace}
          member={managed}
          isOwner={ownRole === 'owner'}
          onClose={() => setManagedId(undefined)}
        />
      )}
    </div>
  )
}

function linkTo(id: string, seated: readonly GroupMember[]): string {
  return seated.some((member) => member.id === id && member.isReachable && member.isRelayed) ? 'relayed' : 'direct'
}
