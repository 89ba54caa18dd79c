import { createHash } from 'node:crypto'
import { join } from 'node:path'
import { AccessDeniedError, type ColonyNode, createNode } from 'colony-edge'
import type { ServerEntry } from '../config.ts'
import { Failure } from '../host/failure.ts'
import type { Resources } from '../host/resources.ts'
import type { Print } from '../host/terminal.ts'
import { User } from '../model/user.ts'
import type { Workspace } from '../model/workspace.ts'
import { peerOf } from '../web/network/reports.ts'
import { recall, remember } from './memory.ts'
import type { ChatOptions } from './options.ts'
import { tellRemoval } from './removal.ts'
import { fetchServers } from './servers.ts'

interface Arrival {
  readonly user: User
  readonly workspace: Workspace
  readonly servers: readonly ServerEntry[]
}

/** Takes a new link, or else opens what the folder remembers, which needs no network. */
export async function arrive(
  { invited, name, dir }: ChatOptions,
  resources: Resources,
  print: Print,
): Promise<Arrival> {
  const memory = await recall(dir)
  if (memory && memory.name !== name) {
    throw new Failure(`${dir} belongs to ${memory.name}. Give that --name, or another --dir.`)
  }
  const startNode = (servers: readonly ServerEntry[]): Promise<ColonyNode> => {
    const connect = servers.map(({ address }) => address)
    return resources.start(() => createNode({ dir: join(dir, 'store'), connect, listen: ['/p2p-circuit'] }))
  }
  const link = invited && createHash('sha256').update(`${invited.origin} ${invited.link.secret}`).digest('hex')
  if (invited === undefined || link === undefined || link === memory?.link) {
    if (memory === undefined) throw new Failure(`${name} has joined no workspace yet. Give an invitation link.`)
    const user = await User.open(await startNode(memory.servers), memory.profileBucket)
    const workspace = await user.openWorkspace(memory.workspace).catch((error: unknown) => {
      if (error instanceof AccessDeniedError) return tellRemoval(user, memory.workspace, memory.managers)
      throw error
    })
    return { user, workspace, servers: memory.servers }
  }

  const servers = await fetchServers(invited.origin, print)
  const peersOf = (entries: readonly ServerEntry[]): string => entries.map(({ address }) => peerOf(address)).join()
  if (memory && peersOf(memory.servers) !== peersOf(servers)) {
    throw new Failure(`The servers at ${invited.origin} are not those that ${dir} was made with. Give another --dir.`)
  }
  const node = await startNode(servers)
  const user = await (memory ? User.open(node, memory.profileBucket) : User.create(node, name))
  const workspace = await user.join(invited.link)
  // It resolves once the store holds all that the memory is about to name.
  await node.version()
  const [{ profileBucket }, managers] = [user.contact, workspace.roster.managers()]
  await remember(dir, { name, profileBucket, servers, workspace: workspace.id, managers, link })
  return { user, workspace, servers }
}
