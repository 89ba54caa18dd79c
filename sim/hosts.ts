import type { Group } from '../groups/index.ts'
import { type BucketId, bucketOf } from '../src/base/ids.ts'
import { engineOf } from '../src/edge/hosts.ts'
import { openNode } from '../src/edge/node.ts'
import type { ColonyNode } from '../src/index.ts'
import { type Border, openBorder } from '../src/server/border.ts'
import { type Core, openCore } from '../src/server/core.ts'
import { Actor } from './app/actor.ts'
import type { Deed } from './app/deeds.ts'
import { procedures } from './app/errand.ts'
import { rethrowUnnamed } from './app/named-errors.ts'
import type { Counts, Fact } from './checker/history.ts'
import type { Cluster } from './cluster.ts'
import type { Part } from './plan.ts'
import { Seat } from './seat.ts'
import type { Machine } from './world/machine.ts'

/** A machine with the program that it runs, which faults stop and start again. */
export abstract class Host<Program extends { close(): Promise<void> } = { close(): Promise<void> }> {
  readonly name: string
  readonly machine: Machine
  /** Undefined while it is down, starting or closing. */
  program: Program | undefined
  isGone = false
  protected readonly cluster: Cluster

  constructor(cluster: Cluster, machine: Machine) {
    this.cluster = cluster
    this.machine = machine
    this.name = machine.name
  }

  abstract start(): Promise<void>

  record(fact: Fact): void {
    this.cluster.record(this.name, fact)
  }

  kill(how: 'closed' | 'crashed' | 'destroyed', losesPower = false): void {
    this.machine.kill(losesPower)
    this.machine.drive.isFull = false
    this.program = undefined
    this.isGone = how === 'destroyed'
    this.record({ type: 'stop', how })
  }

  async close(): Promise<void> {
    const closing = this.program?.close()
    this.program = undefined
    const hasSaved = await closing?.then(() => true, rethrowUnnamed)
    this.kill(hasSaved ? 'closed' : 'crashed')
  }
}

export class CoreHost extends Host<Core> {
  #lastHeld: Counts = {}

  /** What it holds, or held when it stopped. */
  get held(): Counts {
    return this.program?.status.vector ?? this.#lastHeld
  }

  async start(): Promise<void> {
    this.program = await openCore(await this.machine.boot('core'), { ...this.cluster.topology, procedures })
  }

  override kill(how: 'closed' | 'crashed' | 'destroyed', losesPower?: boolean): void {
    this.#lastHeld = this.held
    super.kill(how, losesPower)
  }
}

/** A border or a node. */
export abstract class ClientHost<Program extends Border | ColonyNode = Border | ColonyNode> extends Host<Program> {
  /** The names of its servers. */
  connect: readonly string[] = []
  readonly seat: Seat = new Seat(this.cluster, this)

  /** Called with each group that it enters. */
  entered(_group: Group): void {}

  migrate(to: readonly string[]): void {
    this.connect = to
    this.program?.migrate(this.cluster.addressesOf(to)).catch(rethrowUnnamed)
  }

  override kill(how: 'closed' | 'crashed' | 'destroyed', losesPower?: boolean): void {
    this.seat.drop(how === 'destroyed')
    super.kill(how, losesPower)
  }
}

export class BorderHost extends ClientHost<Border> {
  async start(): Promise<void> {
    const connect = this.cluster.addressesOf(this.connect)
    this.program = await openBorder(await this.machine.boot('border'), {
      connect,
      cacheObjects: this.cluster.topology.cacheObjects,
    })
    this.seat.resume()
  }
}

export class NodeHost extends ClientHost<ColonyNode> {
  part: Part = 'writer'
  identity = ''
  #actor: Actor | undefined
  #calls = 0

  /** Undefined while it is down, and for a node that could not open the buckets. */
  get actor(): Actor | undefined {
    return this.program && this.#actor
  }

  async start(): Promise<void> {
    this.machine.signsWrongly = false
    const connect = this.cluster.addressesOf(this.connect)
    const node = await openNode(await this.machine.boot('node'), {
      connect,
      cacheObjects: this.cluster.topology.cacheObjects,
    })
    this.identity = node.id
    if (this.cluster.buckets.length > 0)
      await this.act(node, 0).catch(this.part === 'writer' ? undefined : rethrowUnnamed)
    this.program = node
    this.seat.resume()
  }

  /** Opens the buckets, and starts the application on them. */
  async act(node: ColonyNode, timeoutMs: number): Promise<void> {
    const { cluster } = this
    const buckets = await Promise.all(cluster.buckets.map((id) => node.openBucket(id, { timeoutMs })))
    const isCurrent = (): boolean => this.#actor === actor
    const actor: Actor = new Actor(node, buckets, cluster.topology.objects, {
      record: (fact) => isCurrent() && this.record(fact),
      nextId: (letter) => `${this.name}.${letter}${++this.#calls}`,
      sleep: (delayMs) => new Promise((resolve) => cluster.scheduler.after(delayMs, () => isCurrent() && resolve())),
      stamped: () => cluster.stamped(),
      cores: cluster.readers,
      bookmarks: cluster.bookmarks,
      usesAllTypes: cluster.topology.usesAllTypes,
      mayMask: cluster.nodes.some(({ part }) => part === 'temp'),
    })
    this.#actor = actor
    actor.isIllicit = this.part === 'rogue' || this.part === 'forger'
    this.machine.signsWrongly = this.part === 'forger'
    if (this === cluster.nodes[0]) actor.workshop.serve(rethrowUnnamed)
    if (this.part === 'rogue') await skipOwnChecks(node)
    if (this.seat.group) actor.enter(this.seat.group)
  }

  /** A guest does only the reading part of a deed. */
  perform(deed: Deed): void {
    if (this.part !== 'guest' || deed.kind === 'subscribe') this.actor?.perform(deed)
    else if (deed.kind === 'transact' || deed.kind === 'call') this.actor?.perform({ ...deed, writes: [] })
  }

  override entered(group: Group): void {
    this.#actor?.enter(group)
  }

  override kill(how: 'closed' | 'crashed' | 'destroyed', losesPower?: boolean): void {
    this.#actor = undefined
    super.kill(how, losesPower)
  }
}

/** Modifies the client, so that it writes whatever its rights are. */
async function skipOwnChecks(node: ColonyNode): Promise<void> {
  const { transactions, branch } = await engineOf(node)
  transactions.effectsOf = (writes) => {
    const warrantFor = (bucket: BucketId) => ({
      policy: branch.mirror.cache.admission(bucket)?.heads ?? new Map(),
      claim: undefined,
    })
    const warrants = new Map(writes.map(({ key }) => [bucketOf(key), warrantFor(bucketOf(key))]))
    return writes.length > 0 ? { writes, warrants, bytes: 0 } : undefined
  }
}
