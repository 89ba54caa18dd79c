import { join } from 'node:path'
import { type ColonyNode, createNode } from 'colony-edge'
import type { Group } from 'colony-edge/groups'
import { type Border, startBorder } from 'colony-edge/server'
import type { Failure } from '../host/failure.ts'
import type { Resources } from '../host/resources.ts'
import { formGroup, formWorkspace, loopback } from '../host/team.ts'
import type { Channel } from '../model/channel.ts'
import { User } from '../model/user.ts'
import type { Workspace } from '../model/workspace.ts'
import { CoreProcess } from './core-process.ts'

export interface Device {
  readonly name: string
  readonly node: ColonyNode
  readonly channel: Channel
  /** The servers that it started with, in order of preference. */
  readonly servers: readonly string[]
  group: Group | undefined
}

export interface Cluster {
  readonly cores: readonly [CoreProcess, CoreProcess, CoreProcess]
  readonly border: Border
  /** Each server's name and folder. */
  readonly stores: ReadonlyMap<string, string>
  /** Group A, then group B, then the lone nodes. */
  readonly devices: readonly Device[]
  readonly groupA: readonly Device[]
  readonly groupB: readonly Device[]
  readonly workspaceId: string
  readonly channelName: string
}

interface Server {
  readonly addresses: readonly string[]
}

const groupSize = 4

export function addressesOf(...servers: readonly Server[]): string[] {
  return servers.flatMap(({ addresses }) => addresses)
}

/** Starts the servers and twelve nodes in `folder`, with every node's user in one workspace with one channel. */
export async function startCluster(
  folder: string,
  resources: Resources,
  onCrash: (failure: Failure) => void,
  signal: AbortSignal,
): Promise<Cluster> {
  const startCore = async (name: string): Promise<CoreProcess> => {
    const core = await resources.start(() => new CoreProcess(name, join(folder, name), onCrash))
    await core.start()
    return core
  }
  const cores = await Promise.all([startCore('core-1'), startCore('core-2'), startCore('core-3')])
  await Promise.all(cores.flatMap((core) => cores.filter((peer) => peer !== core).map((peer) => core.addPeer(peer))))
  const [first, second, third] = cores
  const borderDir = join(folder, 'border')
  const border = await resources.start(() =>
    startBorder({ dir: borderDir, listen: loopback, connect: addressesOf(first, second, third) }),
  )

  const members = (prefix: string, servers: string[]): [string, string[]][] =>
    Array.from({ length: groupSize }, (_, index) => [`${prefix}${index + 1}`, servers])
  const layout: [name: string, servers: string[]][] = [
    ...members('a', addressesOf(border)),
    ...members('b', addressesOf(second, third)),
    ['lone1', addressesOf(first, third)],
    ['lone2', addressesOf(second, first)],
    ['lone3', addressesOf(third, second)],
    ['lone4', addressesOf(border)],
  ]
  const started = await Promise.all(
    layout.map(async ([name, servers]) => {
      const options = { dir: join(folder, name), listen: loopback, connect: servers }
      const node = await resources.start(() => createNode(options))
      return { name, servers, node, user: await User.create(node, name) }
    }),
  )
  const users = started.map(({ user }) => user)
  const workspaces = await formWorkspace('Replay', users, signal)
  const [owned] = [...workspaces.values()] as [Workspace]
  // Long and random, so that finding it in a store cannot be chance.
  const channelName = `replay-${crypto.randomUUID()}`
  await owned.createChannel(channelName, `The log that is replayed in ${channelName}`)

  const devices = started.map(({ user, ...device }): Device => {
    return { ...device, channel: (workspaces.get(user) as Workspace).channel(channelName), group: undefined }
  })
  const groupA = devices.slice(0, groupSize)
  const groupB = devices.slice(groupSize, 2 * groupSize)
  await Promise.all([seat(groupA, signal), seat(groupB, signal)])
  const stores = new Map([...cores.map(({ name, dir }) => [name, dir] as const), ['border', borderDir]])
  return { cores, border, stores, devices, groupA, groupB, workspaceId: owned.id, channelName }
}

async function seat(devices: readonly Device[], signal: AbortSignal): Promise<void> {
  const nodes = devices.map(({ node }) => node)
  const seats = await formGroup(nodes, signal)
  for (const device of devices) device.group = seats.get(device.node)
}
