import type { ColonyNode } from 'colony-edge'
import type { Group } from 'colony-edge/groups'
import type { ServerEntry } from '../../config.ts'

/** Per core ID, a count of that core's stamps. */
export type Vector = Readonly<Record<string, number>>

export interface ServerReport {
  readonly name: string
  /** A core's entry in every vector. */
  readonly coreId: string | undefined
  readonly isRunning: boolean
  /** The names of the cores that it is linked to. */
  readonly links: readonly string[]
  /** What a core has on its disk, or a border's base. */
  readonly vector: Vector
  readonly stable?: Vector
  /** Whether this core reaches too few cores for anything to become stable. */
  readonly isShort?: boolean
}

/** What a device says of itself. The host gets it too, so it must never hold a name or anything else that is sealed. */
export interface DeviceReport {
  readonly id: string
  readonly device: string
  /** The name of the server that it has its own link to. */
  readonly server: string | null
  /** The ID of its peer group. */
  readonly group: string | null
  readonly isSyncPoint: boolean
  readonly base: Vector
  readonly tail: number
}

/** What the host serves at `/workspaces/<bucket ID>/network`. */
export interface HostReport {
  readonly servers: readonly ServerReport[]
  readonly devices: readonly DeviceReport[]
}

export const reportTopic = 'network'
export const reportMs = 1000

export function peerOf(address: string): string | undefined {
  return address.split('/').at(-1)
}

/** By its peer ID, because another member may reach the same server at another address. */
export function serverAt(servers: readonly ServerEntry[], address: string | undefined): string | undefined {
  return address && servers.find((server) => peerOf(server.address) === peerOf(address))?.name
}

export function reportOf(servers: readonly ServerEntry[], node: ColonyNode, group: Group | undefined): DeviceReport {
  const { server, base, tail } = node.status
  return {
    id: node.id,
    device: node.device,
    server: serverAt(servers, server) ?? null,
    group: group?.id ?? null,
    isSyncPoint: group?.status.isSyncPoint ?? false,
    base,
    tail,
  }
}

const maxTextLength = 200
const maxCores = 16

const isText = (value: unknown): value is string => typeof value === 'string' && value.length <= maxTextLength
const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0
const isRecord = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null

/** A report comes from another device, so it may be anything. Unknown fields are dropped. */
export function parseDeviceReport(value: unknown): DeviceReport | undefined {
  if (!isRecord(value)) return undefined
  const { id, device, server, group, isSyncPoint, base, tail } = value
  if (!isText(id) || !isText(device) || typeof isSyncPoint !== 'boolean' || !isCount(tail)) return undefined
  if (!(server === null || isText(server)) || !(group === null || isText(group)) || !isVector(base)) return undefined
  return { id, device, server, group, isSyncPoint, base, tail }
}

function isVector(value: unknown): value is Vector {
  if (!isRecord(value)) return false
  const entries = Object.entries(value)
  return entries.length <= maxCores && entries.every(([core, count]) => isText(core) && isCount(count))
}
