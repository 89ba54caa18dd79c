import { type Bucket, type ColonyNode, createNode, type NodeOptions } from 'colony-edge'
import { createGroup, type Group, joinGroup } from 'colony-edge/groups'
import type { CoreOptions } from 'colony-edge/server'
import { type Child, newFolder, spawn } from '../harness/process.ts'
import { inTurn, poll, times } from '../harness/tools.ts'
import type { Commands } from '../hosts/core.ts'
import { addressAt } from './distance.ts'

export interface CoreProcess extends Child<Commands> {
  readonly address: string
  readonly identity: string
}

/** Setting up is not measured, and must not fail because all of it shares two processors. */
export const patience = { timeoutMs: 120_000 }

export async function startCore(options: CoreOptions = {}): Promise<CoreProcess> {
  const child = await spawn<Commands>('hosts/core.ts')
  return { ...child, ...(await child.ask.start(options.database ? options : { dir: newFolder(), ...options })) }
}

export async function startThreeCores(k: number, roundTripMs = 0): Promise<[CoreProcess, CoreProcess, CoreProcess]> {
  const cores = await Promise.all([startCore({ k }), startCore({ k }), startCore({ k })])
  for (const core of cores) {
    const address = await addressAt(core.address, roundTripMs)
    for (const other of cores) if (other !== core) await other.ask.addPeer(address)
  }
  for (const { ask } of cores) await poll('the cores met', async () => (await ask.status()).reachableCores === 3)
  return cores
}

export function startNode(connect: readonly string[], options: NodeOptions = {}): Promise<ColonyNode> {
  return createNode({ dir: newFolder(), listen: ['/ip4/127.0.0.1/tcp/0'], connect, ...options })
}

export function startNodes(count: number, connect: readonly string[], options?: NodeOptions): Promise<ColonyNode[]> {
  return inTurn(count, () => startNode(connect, options))
}

/** A node, and a bucket as that node has opened it. */
export interface User {
  readonly node: ColonyNode
  readonly bucket: Bucket
}

/** The first node makes a bucket, which all may write. */
export async function share(nodes: readonly ColonyNode[]): Promise<[User, ...User[]]> {
  const [owner, ...others] = nodes as [ColonyNode, ...ColonyNode[]]
  const bucket = await owner.createBucket()
  const grants = await inTurn(others.length, (place) => bucket.grant((others[place] as ColonyNode).id, 'write'))
  await grants.at(-1)?.until('stable')
  const open = async (node: ColonyNode): Promise<User> => {
    await node.waitFor(await owner.version(), patience)
    return { node, bucket: await node.openBucket(bucket.id, patience) }
  }
  return [{ node: owner, bucket }, ...(await Promise.all(others.map(open)))]
}

export async function formGroup(nodes: readonly ColonyNode[]): Promise<Group[]> {
  const first = await createGroup(nodes[0] as ColonyNode)
  const join = (place: number): Promise<Group> => joinGroup(nodes[place + 1] as ColonyNode, first.invite, patience)
  const seats = [first, ...(await inTurn(nodes.length - 1, join))]
  const isWhole = ({ status }: Group): boolean => status.reachable === nodes.length && status.server !== undefined
  await poll('the group formed', () => seats.every(isWhole))
  return seats
}

/** Runs `step` again and again in each of `count` loops, for `forMs`. Resolves to the steps per second. */
export async function rateOf(count: number, forMs: number, step: (loop: number) => Promise<unknown>): Promise<number> {
  const startMs = performance.now()
  let steps = 0
  const loop = async (index: number): Promise<void> => {
    for (; performance.now() - startMs < forMs; steps++) await step(index)
  }
  await Promise.all(times(count, loop))
  return (1000 * steps) / (performance.now() - startMs)
}
