import type { Bookmark } from './app/actor.ts'
import { assign, foundRole } from './app/rights.ts'
import { Dice } from './base/dice.ts'
import type { Counts, Event, Fact } from './checker/history.ts'
import { BorderHost, type ClientHost, CoreHost, type Host, NodeHost } from './hosts.ts'
import type { Topology } from './plan.ts'
import type { Circle } from './seat.ts'
import { Machine } from './world/machine.ts'
import { Scheduler } from './world/scheduler.ts'
import { Wire } from './world/wire.ts'

/** The machines of one run, and its history. */
export class Cluster {
  readonly topology: Topology
  readonly scheduler = new Scheduler()
  readonly wire: Wire
  readonly history: Event[] = []
  readonly cores: readonly CoreHost[]
  readonly borders: readonly BorderHost[]
  readonly nodes: readonly NodeHost[]
  readonly circles = new Map<number, Circle>()
  /** The IDs of the buckets, once they are shared. */
  buckets: readonly string[] = []
  /** Called after each event is recorded. */
  readonly watchers = new Set<(event: Event) => void>()
  /** The identities of the cores that they are shared with. */
  readers: readonly string[] = []
  readonly bookmarks: Bookmark[] = []
  readonly #audited = new Map<string, string>()

  constructor(seed: number, topology: Topology) {
    this.topology = topology
    this.wire = new Wire(this.scheduler, new Dice(`wire ${seed}`), topology.maxLatencyMs)
    const machine = (name: string): Machine => new Machine(this.wire, name, { seed, ...topology })
    this.cores = topology.cores.map((name) =>
      Object.assign(new CoreHost(this, machine(name)), { isGone: name === topology.spare }),
    )
    this.borders = topology.borders.map(({ name, connect }) =>
      Object.assign(new BorderHost(this, machine(name)), { connect }),
    )
    this.nodes = topology.nodes.map(({ name, connect, part }) =>
      Object.assign(new NodeHost(this, machine(name)), { connect, part }),
    )
  }

  get clients(): ClientHost[] {
    return [...this.nodes, ...this.borders]
  }

  get hosts(): Host[] {
    return [...this.cores, ...this.borders, ...this.nodes]
  }

  host(name: string): Host {
    return this.hosts.find((host) => host.name === name) as Host
  }

  addressesOf(names: readonly string[]): string[] {
    return names.map((name) => this.host(name).machine.address)
  }

  stamped(): Counts {
    const stamped: Record<string, number> = {}
    for (const [core, count] of this.cores.flatMap(({ held }) => Object.entries(held))) {
      stamped[core] = Math.max(count, stamped[core] ?? 0)
    }
    return stamped
  }

  record(node: string, fact: Fact): void {
    const event = { ...fact, node, atMs: this.scheduler.nowMs }
    this.history.push(event)
    if (fact.type === 'read') this.#audit(node, fact.base)
    for (const watch of this.watchers) watch(event)
  }

  /** Starts every host, forms the groups and shares the buckets, with no fault. */
  async setUp(): Promise<void> {
    const { nodes, topology } = this
    const cores = this.cores.filter(({ isGone }) => !isGone)
    for (const host of this.hosts) if (!host.isGone) await host.start()
    this.readers = cores.map(({ program }) => program?.identity as string)
    for (const { program, name } of cores) {
      for (const other of cores) if (other.name !== name) await program?.addPeer([other.machine.address])
    }
    for (const { name, group } of [...topology.nodes, ...topology.borders]) {
      await (this.host(name) as ClientHost).seat.move(group)
    }
    const [owner, ...others] = nodes as [NodeHost, ...NodeHost[]]
    const ids: string[] = []
    for (let count = 0; count < topology.buckets; count++) {
      const bucket = await (owner.program as NonNullable<NodeHost['program']>).createBucket({
        strict: topology.isStrict,
      })
      const rights = {
        writer: 'write',
        forger: 'write',
        guest: 'read',
        rogue: 'read',
        temp: undefined,
        outsider: undefined,
      } as const
      await Promise.all(others.map(({ identity, part }) => rights[part] && bucket.grant(identity, rights[part])))
      await Promise.all(this.readers.map((identity) => bucket.grant(identity, 'read')))
      for (const { name, part, identity } of others) {
        if (part === 'temp') await Promise.all([foundRole(bucket), assign(bucket, identity, topology.footing, true)])
        if (name === topology.deputy) await assign(bucket, identity, 'owner', true)
        // Someone must go on making checkpoints while an owner is cut off with a revocation.
        else if (name === 'ben' && nodes.some((node) => node.part === 'temp')) await bucket.grant(identity, 'keep')
      }
      ids.push(bucket.id)
    }
    this.buckets = ids
    const insiders = nodes.filter(({ part }) => part !== 'outsider')
    await Promise.all(insiders.map((host) => host.program && host.act(host.program, 10_000)))
    // Or a node could open a bucket before it has heard of its whole right there.
    const version = await (owner.program as NonNullable<NodeHost['program']>).version()
    await Promise.all(insiders.map((host) => host.program?.waitFor(version)))
    this.record('', { type: 'layout', buckets: topology.buckets, isStrict: topology.isStrict })
    for (const host of nodes) if (host.part === 'outsider') host.record({ type: 'outsider' })
    for (const host of topology.cacheObjects ? nodes : []) host.record({ type: 'smallCache' })
  }

  #audit(node: string, base: Counts): void {
    const spelt = JSON.stringify(base)
    if (this.#audited.get(node) === spelt) return
    this.#audited.set(node, spelt)
    this.record(node, { type: 'audit', base, k: this.topology.k, cores: this.cores.map(({ held }) => held) })
  }
}
