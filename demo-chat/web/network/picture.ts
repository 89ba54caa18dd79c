import type { GroupMember, Present } from 'colony-edge/groups'
import { type DeviceReport, parseDeviceReport } from './reports.ts'

export interface Device {
  readonly key: string
  readonly id: string
  readonly isOwn: boolean
  readonly report: DeviceReport | undefined
  /** Known only in this device's own group. */
  readonly seat?: GroupMember
}

/** What hangs under a server as one: a peer group, or a lone device. */
export interface Site {
  readonly key: string
  readonly isGroup: boolean
  readonly server: string | undefined
  readonly devices: readonly Device[]
}

interface Sources {
  readonly own: DeviceReport
  /** Of this device's group, if it is in one. */
  readonly members: readonly GroupMember[]
  readonly groupServer: string | undefined
  readonly present: readonly Present<unknown>[]
  readonly posted: readonly DeviceReport[]
}

/** This device's site comes first. What the group says of a device counts for more than what the host was told. */
export function sitesOf(sources: Sources): Site[] {
  const { own, posted } = sources
  const home = own.group === null ? loneSite(deviceOf(own, true)) : ownGroup(sources)
  const shown = new Set(home.devices.map(({ key }) => key))
  const others = posted
    .map((report) => deviceOf(report, false))
    .filter(({ key, report }) => !shown.has(key) && (own.group === null || report?.group !== own.group))
    .toSorted((a, b) => a.key.localeCompare(b.key))
  const groups = [...new Set(others.flatMap(({ report }) => report?.group ?? []))].map((group): Site => {
    const devices = others.filter(({ report }) => report?.group === group)
    const server = devices.find(({ report }) => report?.isSyncPoint)?.report?.server ?? undefined
    return { key: `group ${group}`, isGroup: true, server, devices }
  })
  return [home, ...groups, ...others.filter(({ report }) => report?.group === null).map(loneSite)]
}

function deviceOf(report: DeviceReport, isOwn: boolean): Device {
  return { key: `device ${report.id} ${report.device}`, id: report.id, isOwn, report }
}

function loneSite(device: Device): Site {
  return { key: device.key, isGroup: false, server: device.report?.server ?? undefined, devices: [device] }
}

/** Members are named by identity, which several devices may share, so each that has spoken claims one seat of its kind. */
function ownGroup({ own, members, groupServer, present }: Sources): Site {
  const seats = [...members]
  const claim = (isIt: (seat: GroupMember) => boolean): GroupMember | undefined => {
    const index = seats.findIndex(isIt)
    return index === -1 ? undefined : seats.splice(index, 1)[0]
  }
  const speakers = new Map<string, Device>()
  for (const { member, value } of present) {
    const report = parseDeviceReport(value)
    if (report?.id !== member.id) continue
    const device = deviceOf(report, false)
    if (device.key === deviceOf(own, true).key || speakers.has(device.key)) continue
    claim((seat) => seat.id === member.id && seat.isReachable && seat.isVoter === member.isVoter)
    speakers.set(device.key, { ...device, seat: member })
  }
  const self = { ...deviceOf(own, true), seat: claim((seat) => seat.id === own.id && seat.isReachable) }
  const quiet = seats.map((seat, n) => ({ key: `seat ${n}`, id: seat.id, isOwn: false, report: undefined, seat }))
  const others = [...speakers.values(), ...quiet].toSorted((a, b) => a.id.localeCompare(b.id))
  return { key: `group ${own.group}`, isGroup: true, server: groupServer, devices: [self, ...others] }
}
