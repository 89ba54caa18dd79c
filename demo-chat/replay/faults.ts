import { type Group, joinGroup } from 'colony-edge/groups'
import { Failure } from '../host/failure.ts'
import { isWhole } from '../host/team.ts'
import { counted } from '../host/terminal.ts'
import { until } from '../host/wait.ts'
import { listLines } from './checks.ts'
import { addressesOf, type Cluster, type Device } from './cluster.ts'
import type { CoreProcess } from './core-process.ts'
import type { Plan, Step } from './plan.ts'
import type { Post, Traffic } from './traffic.ts'

interface Linked {
  readonly status: { readonly server?: string }
}

/** The steps of the four faults. Each waits until its effect can be seen, and resolves to an account of it. */
export class Faults implements Record<Step, () => Promise<string>> {
  readonly #cluster: Cluster
  readonly #traffic: Traffic
  readonly #plan: Plan
  readonly #signal: AbortSignal
  /** The core that the border and one lone node prefer. */
  readonly #victim: CoreProcess
  #killedAtMs = 0
  #offlineAtMs = 0

  constructor(cluster: Cluster, traffic: Traffic, plan: Plan, signal: AbortSignal) {
    this.#cluster = cluster
    this.#traffic = traffic
    this.#plan = plan
    this.#signal = signal
    this.#victim = cluster.cores[0]
  }

  async kill(): Promise<string> {
    const { border, devices } = this.#cluster
    const victim = this.#victim
    const all: [string, Linked][] = [
      ['border', border],
      ...devices.map(({ name, node }): [string, Linked] => [name, node]),
    ]
    const clients = all.filter(([, client]) => isOn(victim, client))
    if (clients.length === 0) throw new Failure(`${victim.name} has no client, so killing it would test nothing.`)
    this.#killedAtMs = performance.now()
    await victim.kill()
    const hasMoved = (client: Linked): boolean => client.status.server !== undefined && !isOn(victim, client)
    await this.#until(() => clients.every(([, client]) => hasMoved(client)))
    const names = clients.map(([name]) => name).join(', ')
    return `${victim.name} was killed with SIGKILL; its clients (${names}) failed over in ${since(this.#killedAtMs)}`
  }

  async restart(): Promise<string> {
    const { cores } = this.#cluster
    const victim = this.#victim
    const missed = counted(this.#postsSince(this.#killedAtMs).length, 'message')
    const outage = since(this.#killedAtMs)
    const startMs = performance.now()
    await victim.start()
    const others = await Promise.all(cores.filter((core) => core !== victim).map((core) => core.status()))
    const stamps = others.flatMap(({ vector }) => Object.entries(vector))
    await this.#until(async () => {
      const { reachableCores, vector } = await victim.status()
      return reachableCores === cores.length && stamps.every(([core, count]) => (vector[core] ?? 0) >= count)
    })
    return `${victim.name} was restarted after ${outage} and ${missed}, and caught up in ${since(startMs)}`
  }

  async offline(): Promise<string> {
    const { groupA } = this.#cluster
    // With these parents in hand, the group has at least one message that it can post while it is cut off.
    const { parents } = this.#plan.firstOffline
    await this.#until(() => parents.every((id) => this.#traffic.shows(groupA[0] as Device, id)))
    // A page that is announced and not yet fetched would leave the history unreadable for as long as the cut lasts.
    const signal = this.#signal
    const group = (groupA[0] as Device).group as Group
    await group.pauseUpdates({ signal })
    await this.#until(() => groupA.every((device) => device.group?.status.isPaused))
    await Promise.all(groupA.map(({ node, channel }) => node.until((tx) => channel.history(tx), { signal })))
    await Promise.all(groupA.map(({ node }) => node.disconnect()))
    await group.resumeUpdates({ signal })
    this.#offlineAtMs = performance.now()
    return 'group A went offline'
  }

  async online(): Promise<string> {
    const { groupA, devices } = this.#cluster
    const traffic = this.#traffic
    const offlinePosts = (): string[] =>
      this.#postsSince(this.#offlineAtMs)
        .filter(({ device }) => groupA.includes(device))
        .map(({ id }) => id)
    const allShow = (some: readonly Device[], ids: readonly string[]): boolean =>
      some.every((device) => ids.every((id) => traffic.shows(device, id)))
    await this.#until(() => offlinePosts().length > 0 && allShow(groupA, offlinePosts()))

    const ids = offlinePosts()
    const outsiders = devices.filter((device) => !groupA.includes(device))
    const escaped = ids.filter((id) => outsiders.some((device) => traffic.shows(device, id)))
    if (escaped.length > 0) throw new Failure(`Group A was not offline: ${listLines(escaped)} got out.`)
    const spell = `${since(this.#offlineAtMs)}, in which it shared ${counted(ids.length, 'message')} of its own`
    const held = `${counted(traffic.waiting, 'reply', 'replies')} waited for a parent`
    const startMs = performance.now()
    await Promise.all(groupA.map(({ node, servers }) => node.migrate(servers, { signal: this.#signal })))
    await this.#until(() => allShow(outsiders, ids))
    return `group A returned after ${spell}; every node had those ${since(startMs)} later; ${held}`
  }

  /** The restarted core is the only target, so the rest of the run depends on its having recovered. */
  async migrate(): Promise<string> {
    const { groupB, cores } = this.#cluster
    const group = (groupB[0] as Device).group as Group
    const isGroupOn = (core: CoreProcess): boolean => groupB.some(({ node }) => isOn(core, node))
    await this.#until(() => group.status.server !== undefined)
    const from = cores.filter(isGroupOn).map(({ name }) => name)
    const startMs = performance.now()
    await group.migrate(addressesOf(this.#victim), { signal: this.#signal })
    await this.#until(() => cores.every((core) => isGroupOn(core) === (core === this.#victim)))
    return `group B migrated from ${from.join(' and ')} to ${this.#victim.name} in ${since(startMs)}`
  }

  /** The mover is the node that is sure to have a speaker. */
  async changeGroup(): Promise<string> {
    const { groupA, groupB } = this.#cluster
    const [mover, ...stayers] = groupA as [Device, ...Device[]]
    const seatOf = ({ group }: Device): Group => group as Group
    const startMs = performance.now()
    await seatOf(mover).leave()
    mover.group = undefined
    mover.group = await joinGroup(mover.node, seatOf(groupB[0] as Device).invite, { signal: this.#signal })
    const joined = [...groupB, mover]
    await this.#until(() => isWhole(stayers.map(seatOf)) && isWhole(joined.map(seatOf)))
    const sizes = `they now have ${stayers.length} and ${joined.length} members`
    return `${mover.name} moved from group A to group B in ${since(startMs)}; ${sizes}`
  }

  #postsSince(timeMs: number): Post[] {
    return this.#traffic.posts.filter(({ startMs }) => startMs >= timeMs)
  }

  #until(condition: () => boolean | Promise<boolean>): Promise<void> {
    return until(condition, this.#signal)
  }
}

function isOn(core: CoreProcess, { status }: Linked): boolean {
  return status.server !== undefined && core.addresses.includes(status.server)
}

function since(startMs: number): string {
  return `${((performance.now() - startMs) / 1000).toFixed(2)} s`
}
