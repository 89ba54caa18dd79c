import type { GroupMember } from 'colony-edge/groups'
import type { ReactNode } from 'react'
import { Avatar } from '../ui/avatar.tsx'
import type { Place } from '../ui/place.ts'
import type { Device, Site } from './picture.ts'
import { type Column, VectorRow } from './vector-row.tsx'

interface Shared {
  readonly place: Place
  readonly columns: readonly Column[]
}

const linkWords = { direct: 'Direct', relayed: 'Relayed', silent: 'Silent' } as const

export function linkTo({ isReachable, isRelayed }: GroupMember): keyof typeof linkWords {
  if (!isReachable) return 'silent'
  return isRelayed ? 'relayed' : 'direct'
}

function Uplink({
  server,
  isOffline,
}: {
  readonly server: string | undefined
  readonly isOffline: boolean
}): ReactNode {
  if (server !== undefined) return <span className="net-state up">On {server}</span>
  return <span className={`net-state ${isOffline ? 'down' : 'weak'}`}>{isOffline ? 'Offline' : 'No server'}</span>
}

function DeviceCard({
  place,
  columns,
  device,
  children,
}: Shared & { device: Device; children?: ReactNode }): ReactNode {
  const { key, id, isOwn, report, seat } = device
  const name = place.nameOf(id)
  const link = seat && !isOwn ? linkTo(seat) : undefined
  return (
    <section className={`net-card net-device ${isOwn ? 'own' : (link ?? '')}`} data-spot={key} aria-label={name}>
      <header>
        <Avatar id={id} name={name} />
        <h4 title={name}>
          <bdi>{name}</bdi>
        </h4>
        {isOwn && <span className="muted">you</span>}
      </header>
      <VectorRow label="Base" vector={report?.base} columns={columns} />
      <div className="net-tags">
        {children}
        {report?.isSyncPoint && <span className="net-tag strong">Sync point</span>}
        {seat?.isVoter && <span className="net-tag">Voter</span>}
        {link && <span className={`net-tag ${link}`}>{linkWords[link]}</span>}
        {report !== undefined && report.tail > 0 && <span className="net-tag relayed">Tail {report.tail}</span>}
      </div>
    </section>
  )
}

export function SiteCard({ site, ...shared }: Shared & { readonly site: Site }): ReactNode {
  const { isOffline, group } = shared.place
  const own = site.devices.find(({ isOwn }) => isOwn)
  const uplink = <Uplink server={site.server} isOffline={own !== undefined && isOffline} />
  const cardOf = (device: Device): ReactNode => (
    <DeviceCard key={device.key} device={device} {...shared}>
      {!site.isGroup && uplink}
    </DeviceCard>
  )
  if (!site.isGroup) return site.devices.map(cardOf)
  const others = site.devices.filter((device) => device !== own)
  return (
    <section className="net-group" data-spot={site.key} aria-label="Peer group">
      <header>
        <h3>Peer group</h3>
        {own && group?.status.hasMajority === false && <span className="net-state down">No majority</span>}
        {uplink}
      </header>
      {own && <div className="net-members">{cardOf(own)}</div>}
      {others.length > 0 && <div className="net-members">{others.map(cardOf)}</div>}
    </section>
  )
}
