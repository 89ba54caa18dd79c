import { join } from 'node:path'
import { deferred } from '../../src/base/async.ts'
import { groupBy } from '../../src/base/collections.ts'
import type { Role } from '../../src/store/format.ts'
import type { Event, Fact } from '../checker/history.ts'
import { Remote } from './remote.ts'

export const k = 2

/** The processes of one round: three cores, a border, a group of four, and two lone nodes. */
export class Fleet {
  /** Every process of every core. */
  readonly cores: readonly Remote[]
  /** The two processes of the first core, if that is on a database. */
  readonly twins: readonly Remote[]
  readonly border: Remote
  readonly members: readonly Remote[]
  readonly nodes: readonly Remote[]
  readonly hosts: readonly Remote[]
  /** Rejects when a process ends by itself. */
  readonly crashed = deferred<never>()
  /** What the harness did and found. */
  readonly events: Event[] = []
  /** The members that left with no majority to tell, and have not got in again. Their votes are gone for good. */
  readonly #deserters = new Set<Remote>()
  #buckets: readonly string[] = []
  #invite: string | undefined
  #isClosed = false

  constructor(dir: string, seed: number, database?: string) {
    const startMs = Date.now()
    const twins = ['core1a', 'core1b']
    const remotes = (role: Role, ...names: string[]): Remote[] =>
      names.map((name) => {
        const store = database && twins.includes(name) ? { database } : { dir: join(dir, name) }
        const setup = { name, role, k, seed, startMs, store, history: join(dir, `${name}.jsonl`) }
        return new Remote(setup, (what) => this.crashed.reject(new Error(what)))
      })
    this.twins = database ? remotes('core', ...twins) : []
    this.cores = [...(database ? this.twins : remotes('core', 'core1')), ...remotes('core', 'core2', 'core3')]
    this.border = remotes('border', 'border')[0] as Remote
    this.members = remotes('node', 'ann', 'ben', 'cat', 'dan')
    this.nodes = [...this.members, ...remotes('node', 'eve', 'fay')]
    this.hosts = [...this.cores, this.border, ...this.nodes]
  }

  get servers(): Remote[] {
    return [...this.cores, this.border]
  }

  /** The processes of each core. */
  get sites(): Remote[][] {
    return [...groupBy(this.cores, ({ report }) => report.peer).values()]
  }

  record(host: Remote, fact: Fact): void {
    this.events.push(host.eventOf(fact))
  }

  /** Starts every process, shares the buckets and forms the group, with no fault. */
  async setUp(): Promise<void> {
    const { cores, border, nodes, hosts, servers } = this
    await Promise.all(hosts.map((host) => host.start()))
    const { sites } = this
    for (const site of sites) {
      const addresses = sites.flatMap((other) =>
        other === site ? [] : other.flatMap(({ report }) => report.addresses),
      )
      await site[0]?.ask('addPeer', addresses)
    }
    await this.migrate(border, cores)
    // Each starts with another server, and can fall back on the rest.
    for (const [index, node] of nodes.entries()) {
      await this.migrate(node, [...servers, ...servers].slice(index % servers.length).slice(0, servers.length))
    }
    const [owner, ...others] = nodes as [Remote, ...Remote[]]
    const identities = [...others.map(({ report }) => report.id as string), ...this.#identities()]
    this.#buckets = (await owner.ask('share', identities)) ?? []
    await Promise.all(nodes.map((node) => node.ask('open', this.#buckets, this.#identities())))
    for (const member of this.members) await this.seat(member)
  }

  async migrate(client: Remote, servers: readonly Remote[]): Promise<void> {
    client.connect = servers.flatMap(({ report }) => report.addresses)
    await client.ask('migrate', client.connect)
  }

  /** Has a member join the group, unless it is in it. Resolves to whether it is now. */
  async seat(member: Remote): Promise<boolean> {
    const invite = await member.ask('join', this.#invite)
    this.#invite = invite ?? this.#invite
    if (invite !== undefined) this.#deserters.delete(member)
    return invite !== undefined
  }

  async unseat(member: Remote): Promise<void> {
    if (await member.ask('leave')) this.#deserters.add(member)
  }

  /** Starts a new group if deserters have cost this one its majority. No other loss of it is excused. */
  async replaceDesertedGroup(): Promise<boolean> {
    const { members } = this
    await Promise.all(members.map((member) => this.seat(member)))
    const majorities = await Promise.all(members.map((member) => member.ask('hasMajority')))
    if (this.#deserters.size === 0 || majorities.includes(true)) return false
    await Promise.all(members.map((member) => this.unseat(member)))
    this.#invite = undefined
    for (const member of members) await this.seat(member)
    return true
  }

  /** Starts a killed host again, and puts its application back to work. */
  async restart(host: Remote): Promise<void> {
    if (this.#isClosed) return
    await host.start()
    if (!this.nodes.includes(host)) return
    await host.ask('open', this.#buckets, this.#identities())
    await host.ask('work', true)
    if (this.members.includes(host)) await this.seat(host)
  }

  async close(): Promise<void> {
    this.#isClosed = true
    await Promise.all(this.hosts.map((host) => host.kill()))
  }

  #identities(): string[] {
    return [...new Set(this.cores.map(({ report }) => report.id as string))]
  }
}
