import { createNode } from 'colony-edge'
import { type Core, startBorder, startCore } from 'colony-edge/server'
import type { Resources } from '../host/resources.ts'
import { formGroup, formWorkspace, loopback } from '../host/team.ts'
import { User } from '../model/user.ts'
import type { Workspace } from '../model/workspace.ts'

/** Devices that share a way to the cloud, and lose it together: a peer group, or a lone node. */
export interface Site {
  readonly name: string
  readonly servers: readonly string[]
}

export interface Person {
  readonly user: User
  readonly workspace: Workspace
  readonly site: Site
}

export const layout = [
  'Three cores (K = 2) and a border run in this process, on loopback and in memory.',
  'alice, bob and carol are a peer group in the office, under the border. dave is at home, linked to a core.',
]

/** Starts the servers and the users that `layout` describes, all in one workspace. */
export async function startCluster(resources: Resources, signal: AbortSignal): Promise<Person[]> {
  const core = (): Promise<Core> => resources.start(() => startCore({ listen: loopback, k: 2 }))
  const cores = await Promise.all([core(), core(), core()])
  for (const one of cores) {
    for (const other of cores) if (other !== one) await one.addPeer(other.addresses)
  }
  const addresses = cores.flatMap((one) => one.addresses)
  const border = await resources.start(() => startBorder({ listen: loopback, connect: addresses }))

  const office: Site = { name: 'the office', servers: border.addresses }
  const home: Site = { name: "dave's home", servers: addresses.toReversed() }
  const sites = new Map<User, Site>()
  for (const [name, site] of Object.entries({ alice: office, bob: office, carol: office, dave: home })) {
    const node = await resources.start(() => createNode({ listen: loopback, connect: site.servers }))
    sites.set(await User.create(node, name), site)
  }
  const users = [...sites.keys()]
  const officeNodes = users.filter((user) => sites.get(user) === office).map(({ node }) => node)
  await formGroup(officeNodes, signal)
  const workspaces = await formWorkspace('Colony', users, signal)
  return [...workspaces].map(([user, workspace]) => ({ user, workspace, site: sites.get(user) as Site }))
}
