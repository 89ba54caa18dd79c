import { rethrowUnnamed } from './app/named-errors.ts'
import { holdsPlaintext } from './app/objects.ts'
import type { Cluster } from './cluster.ts'
import type { ClientHost, NodeHost } from './hosts.ts'

/** Far longer than any time-out, back-off and eviction together. */
const patienceMs = 90_000
const quietMs = 1500

/** With every fault over, waits for what must then happen with no further write, and records the final state. */
export async function heal(cluster: Cluster): Promise<void> {
  const { nodes, scheduler, wire } = cluster
  // It would go on offering what no server takes.
  for (const host of nodes) if (host.part === 'forger' && !host.isGone) host.kill('destroyed')
  const writers = nodes.filter(({ part, isGone }) => (part === 'writer' || part === 'temp') && !isGone)
  const clients = cluster.clients.filter(({ isGone }) => !isGone)
  cluster.record('', { type: 'note', text: 'all faults are over' })
  reconnect(cluster, clients)

  const isDrained = (): boolean => clients.every(({ program }) => program?.status.tail === 0)
  const isAgreed = async (): Promise<boolean> => {
    const digests = await Promise.all(writers.map(({ actor }) => actor?.digest()))
    return digests.every((digest) => digest !== undefined && digest === digests[0])
  }
  const syncs = (): number => cluster.hosts.reduce((sum, { machine }) => sum + machine.drive.syncs, 0)
  // Only a group that has lost its majority for good may leave a transaction undecided.
  const isDone = ({ actor, seat }: NodeHost): boolean =>
    actor === undefined || (actor.isIdle && !(actor.isUndecided && seat.group?.status.hasMajority))
  const isSettled = async (): Promise<boolean> => {
    tendGroups(cluster, clients)
    if (cluster.hosts.some(({ machine }) => machine.links.some((link) => link.isSilent || link.other?.isSilent)))
      return false
    if (!nodes.every(isDone) || !isDrained() || !(await isAgreed())) return false
    // Those reads overflow a small cache, which then evicts.
    if (cluster.topology.cacheObjects) await scheduler.sleep(quietMs)
    const [syncsBefore, startMs] = [syncs(), scheduler.nowMs]
    await scheduler.sleep(quietMs)
    return syncs() === syncsBefore && wire.tap.lastTraffic.atMs <= startMs && !clients.some(({ seat }) => seat.isBusy)
  }
  if (!(await eventually(cluster, isSettled))) {
    const statuses = clients.map(
      ({ name, program, seat }) => `\n  ${name} ${JSON.stringify([program?.status, seat.group?.status])}`,
    )
    const { what, atMs } = wire.tap.lastTraffic
    cluster.record('', {
      type: 'stuck',
      what: `it never came to rest; last, at ${atMs.toFixed(0)} ms, ${what}${statuses.join('')}`,
    })
  }
  await Promise.all(writers.map(({ actor }) => actor?.settle()))
  for (const border of cluster.borders) border.record({ type: 'settled', tail: border.program?.status.tail ?? 0 })
  await probeGroups(
    cluster,
    writers.filter(({ part }) => part === 'writer'),
  )
  await probeSecrecy(cluster)
}

async function eventually({ scheduler }: Cluster, holds: () => Promise<boolean>): Promise<boolean> {
  const deadlineMs = scheduler.nowMs + patienceMs
  while (scheduler.nowMs < deadlineMs) {
    if (await holds()) return true
    await scheduler.sleep(250)
  }
  return false
}

/** Gives a server to each client that needs one. In a group that is whole, one member's is enough. */
function reconnect(cluster: Cluster, clients: readonly ClientHost[]): void {
  const cores = cluster.cores.flatMap(({ name, isGone }) => (isGone ? [] : name))
  const served = new Set<number | undefined>()
  for (const host of clients) {
    const { wanted } = host.seat
    const isWhole = wanted !== undefined && cluster.circles.get(wanted)?.isIntact
    const isMoved = cluster.topology.discovers && host.seat.group === undefined
    if (host.connect.length === 0 && isWhole && served.has(wanted) && !isMoved) continue
    if (host.connect.length === 0 || cores.length < cluster.cores.length) host.migrate(cores)
    served.add(wanted)
  }
}

/** Does what users would: joins again, ends a pause, and gives up on a group that has gone. */
function tendGroups({ circles }: Cluster, clients: readonly ClientHost[]): void {
  for (const { seat } of clients) {
    if (seat.group?.status.isPaused && seat.group.status.hasMajority) seat.group.resumeUpdates().catch(rethrowUnnamed)
    if (seat.wanted !== undefined && !seat.group)
      seat.move(circles.get(seat.wanted)?.isIntact ? seat.wanted : undefined)
  }
}

/** Each group must still order. One that may have lost its majority for good is re-formed first. */
async function probeGroups(cluster: Cluster, writers: readonly NodeHost[]): Promise<void> {
  const probe = async ({ name, seat, actor }: NodeHost): Promise<void> => {
    if (seat.group === undefined || actor === undefined) return
    const isIntact = cluster.circles.get(seat.wanted as number)?.isIntact
    const works = await eventually(cluster, async () => {
      if (await actor.probe()) return true
      const reformed =
        !isIntact && !seat.group?.status.hasMajority && (await seat.group?.reform().catch(rethrowUnnamed))
      if (reformed) seat.take(reformed)
      return false
    })
    if (!works)
      cluster.record(name, {
        type: 'stuck',
        what: `${name} cannot commit in its group: ${JSON.stringify(seat.group.status)}`,
      })
  }
  await Promise.all(writers.map(probe))
}

async function probeSecrecy(cluster: Cluster): Promise<void> {
  const outsider = cluster.nodes.find(({ part }) => part === 'outsider')
  if (outsider?.program) await outsider.act(outsider.program, 300).catch(rethrowUnnamed)
  await outsider?.actor?.settle()
  const { leak } = cluster.wire.tap
  if (leak) cluster.record('', { type: 'exposed', where: leak })
  for (const { name, machine } of cluster.hosts) {
    for (const [key, value] of machine.drive.records) {
      if (holdsPlaintext(Buffer.from(key)) || holdsPlaintext(value))
        cluster.record(name, { type: 'exposed', where: `${name}'s disk` })
    }
  }
}
