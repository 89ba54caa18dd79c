import { useGroupStatus, usePresence, useStatus } from 'colony-edge/react'
import { type ReactNode, useState } from 'react'
import type { ServerEntry } from '../../config.ts'
import type { Place } from '../ui/place.ts'
import { Action } from './action.tsx'
import { type HostState, useHost } from './host.ts'
import { Legend } from './legend.tsx'
import { type Site, sitesOf } from './picture.ts'
import { reportOf, reportTopic, type ServerReport, serverAt, type Vector } from './reports.ts'
import { ServerCard } from './server-card.tsx'
import { linkTo, SiteCard } from './site-card.tsx'
import type { Column } from './vector-row.tsx'
import { type Wire, Wires } from './wires.tsx'
import './network.css'

/** Others see a device's vector only while it calls `useDeviceReport` of device-report.ts, whichever view it shows. */
export function NetworkView({ place }: { readonly place: Place }): ReactNode {
  const { config, node, bucket, group, isOffline } = place
  const [problem, setProblem] = useState<string>()
  const host = useHost(bucket.id)
  const { base } = useStatus(node)
  const groupStatus = useGroupStatus(group)
  const present = usePresence<unknown>(group, bucket, reportTopic, undefined)

  const live = host.isDown ? undefined : host.report
  const sites = sitesOf({
    own: reportOf(config.servers, node, group),
    members: group?.members ?? [],
    groupServer: serverAt(config.servers, groupStatus?.server),
    present,
    posted: live?.devices ?? [],
  })
  const columns = columnsOf(host, base)
  const servers = (kind: ServerEntry['kind']): ReactNode =>
    config.servers
      .filter((server) => server.kind === kind)
      .map((server) => <ServerCard key={server.name} {...{ place, server, host, columns }} onProblem={setProblem} />)

  return (
    <div className="net">
      <header className="net-bar">
        <div>
          <h2>Network</h2>
          <p className="muted" role="status">
            {summaryOf(place, sites[0]?.server, host)}
          </p>
        </div>
        <div className="net-actions">
          <Action run={() => place.setOffline(!isOffline)} onProblem={setProblem}>
            {isOffline ? 'Go online' : 'Go offline'}
          </Action>
          <Action
            run={() => (group ? place.leaveGroup() : place.joinGroup())}
            isDisabled={isOffline}
            onProblem={setProblem}
          >
            {group ? 'Leave group' : 'Join group'}
          </Action>
        </div>
      </header>
      {problem !== undefined && (
        <p className="net-problem" role="alert">
          {problem}
        </p>
      )}
      <div className="net-stage">
        <Wires wires={[...serverWires(live?.servers ?? []), ...sites.flatMap(siteWires)]} />
        <div className="net-cores">{servers('core')}</div>
        <div className="net-borders">{servers('border')}</div>
        <div className="net-sites" data-spot="sites">
          {sites.map((site) => (
            <SiteCard key={site.key} site={site} place={place} columns={columns} />
          ))}
        </div>
      </div>
      <Legend />
    </div>
  )
}

function summaryOf({ isOffline, group }: Place, server: string | undefined, { isDown }: HostState): string {
  const unknown = isDown ? ' The host does not answer, so the state of its servers is unknown.' : ''
  if (isOffline) return `You are offline. What you write is saved on this device.${unknown}`
  if (server !== undefined) return `${group ? 'Your peer group is' : 'You are'} linked to ${server}.${unknown}`
  return `No server is in reach. ${group ? 'Your peer group carries on.' : 'What you write is saved here.'}${unknown}`
}

/** Only the host knows which core has which ID. */
function columnsOf({ report }: HostState, base: Vector): Column[] {
  if (report) return report.servers.flatMap(({ coreId, name }) => (coreId === undefined ? [] : { coreId, name }))
  return Object.keys(base)
    .toSorted()
    .map((coreId) => ({ coreId, name: 'a core' }))
}

function serverWires(servers: readonly ServerReport[]): Wire[] {
  return servers.flatMap(({ name, coreId, links }) =>
    coreId === undefined
      ? links.map((to): Wire => ({ from: name, to, kind: 'uplink' }))
      : links.filter((to) => name < to).map((to): Wire => ({ from: name, to, kind: 'peer' })),
  )
}

function siteWires({ key, server, devices }: Site): Wire[] {
  const own = devices.find(({ isOwn }) => isOwn)
  const wires: Wire[] =
    server === undefined ? [] : [{ from: key, to: server, kind: 'uplink', isOwn: own !== undefined }]
  for (const { key: to, seat } of devices) {
    if (own && seat && to !== own.key) wires.push({ from: own.key, to, kind: linkTo(seat) })
  }
  return wires
}
