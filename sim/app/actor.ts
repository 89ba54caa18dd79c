import { type Group, type OrderedTransaction, UnknownOutcomeError } from '../../groups/index.ts'
import { ColonyError } from '../../src/base/errors.ts'
import type { Bucket, ColonyNode, Commit, Operation, Transaction } from '../../src/index.ts'
import type { Counts, Fact } from '../checker/history.ts'
import type { Deed } from './deeds.ts'
import type { Errand, Sight } from './errand.ts'
import { rethrowUnnamed } from './named-errors.ts'
import { idsIn, type Pair, pairsIn, plainMark } from './objects.ts'
import { handedBack } from './rights.ts'
import { Workshop } from './workshop.ts'

/** Enough for an envelope to become stable when nothing is at fault. */
const checkpointMs = 3000

/** What an actor needs of the harness that runs it, be that the simulator or a real process. */
interface Stage {
  record(fact: Fact): void
  /** A name that no other call of the run has, such as `ann.t3` for a write and `ann.r4` for a read. */
  nextId(letter: 't' | 'r'): string
  sleep(delayMs: number): Promise<void>
  /** The stamps that the cores have given so far, if the harness knows. */
  stamped?(): Counts
  /** The identities of the cores that may read the buckets. */
  readonly cores: readonly string[]
  readonly usesAllTypes: boolean
  readonly mayMask: boolean
  /** Shared with as many other actors as the harness can. */
  readonly bookmarks: Bookmark[]
}

export interface Bookmark {
  readonly version: string
  readonly object: number
  readonly log: readonly string[]
}

type Begin = Extract<Fact, { type: 'begin' }>
type Script = Extract<Deed, { kind: 'transact' | 'isolate' }>

const deliberate = new Error('the application gives up on this transaction')

/** An application on one run of one node. It uses the public API alone, and records what it does and sees. */
export class Actor {
  readonly node: ColonyNode
  readonly workshop: Workshop
  group: Group | undefined
  /** Marks all its writes as ones that it had no right to, and keeps it from recording what it reads. */
  isIllicit = false
  readonly #buckets: readonly Bucket[]
  readonly #pairs: readonly Pair[]
  readonly #stage: Stage
  readonly #subscribed = new Set<number>()
  #running = 0
  #undecided = 0

  constructor(node: ColonyNode, buckets: readonly Bucket[], objectCount: number, stage: Stage) {
    this.node = node
    this.#buckets = buckets
    this.#pairs = pairsIn(buckets, objectCount)
    this.#stage = stage
    this.workshop = new Workshop(node, buckets[0] as Bucket, stage.usesAllTypes)
  }

  /** Whether every deed has ended. */
  get isIdle(): boolean {
    return this.#running === 0
  }

  /** Whether the group has yet to decide on a transaction that was sent. */
  get isUndecided(): boolean {
    return this.#undecided > 0
  }

  /** Takes part in the group, and records its order. */
  enter(group: Group): void {
    const { record } = this.#stage
    const follow = (position: number): void => record({ type: 'follow', group: group.id, position })
    this.group = group
    record({ type: 'join', group: group.id })
    follow(group.status.position)
    group.on('jump', ({ to }) => follow(to))
    group.on('transaction', (ordered) => {
      record({ type: 'ordered', group: group.id, position: ordered.position, dot: ordered.id, id: this.#idOf(ordered) })
    })
  }

  /** Resolves to whether it succeeded. */
  async perform(deed: Deed): Promise<boolean> {
    this.#running++
    try {
      if (deed.kind === 'update') return await this.#update(deed.writes)
      if (deed.kind === 'call') return await this.#call(deed)
      if (deed.kind === 'bookmark') return await this.#bookmark(deed.object).catch(rethrowUnnamed)
      if (deed.kind === 'revisit') return await this.#revisit(deed.roll).catch(rethrowUnnamed)
      if (deed.kind === 'subscribe') return this.#subscribe(deed.object)
      return await (deed.kind === 'edit'
        ? this.workshop.edit(deed.roll, this.#stage.nextId('r')).then(() => true, rethrowUnnamed)
        : this.#transact(deed))
    } finally {
      this.#running--
    }
  }

  /** Makes one change of rights in every bucket. */
  async administer(
    what: Pick<Begin, 'revokes' | 'rights'>,
    change: (bucket: Bucket) => Promise<Commit>,
  ): Promise<void> {
    const id = this.#begin({ reads: [], writes: [], ...what })
    this.#running++
    const last = Promise.all(this.#buckets.map(change)).then((commits) => commits.at(-1) as Commit)
    await this.#finish(() => id, last).finally(() => this.#running--)
  }

  /** All that it shows, as text, or undefined if some of it cannot be read yet. Nothing is recorded. */
  digest(): Promise<string | undefined> {
    const logs = Promise.all(this.#pairs.map(({ log }) => this.node.read(log, { timeoutMs: 1000 })))
    return Promise.all([logs, this.workshop.inspect(this.#stage.mayMask)]).then(JSON.stringify, () => undefined)
  }

  /** Makes the final reads. */
  async settle(): Promise<void> {
    const reads = this.#pairs.map((_, object) => object)
    const script = { kind: 'transact', reads, writes: [], pauseMs: 0, isImpatient: false, throws: false } as const
    await this.#transact(script, true)
    const { digest: others, faults } = await this.workshop
      .inspect(this.#stage.mayMask)
      .catch((error: unknown) => ({ digest: `${nameOf(error)} on ${this.node.id.slice(0, 8)}`, faults: [] }))
    for (const what of faults) this.#stage.record({ type: 'broken', what })
    for (const fact of await handedBack(this.node, this.#pairs)) this.#stage.record(fact)
    // A keeper that reads a bucket may be asked for a checkpoint, which is new work.
    for (let waitedMs = 0; this.node.status.tail > 0 && waitedMs < checkpointMs; waitedMs += 100)
      await this.#stage.sleep(100)
    this.#stage.record({ type: 'settled', others, tail: this.node.status.tail })
  }

  /** Resolves to whether its group can commit. It writes nothing that the checker follows. */
  async probe(): Promise<boolean> {
    const counter = (this.#buckets[0] as Bucket).counter('probes')
    const committing = this.group?.transact((tx) => tx.update(counter.increment(1)))
    return (await committing?.then(() => true, rethrowUnnamed)) ?? false
  }

  #update(writes: readonly number[]): Promise<boolean> {
    const id = this.#begin({ reads: [], writes })
    return this.#finish(() => id, this.node.update(this.#operations(id, writes), { timeoutMs: 0 }))
  }

  #transact({ kind, reads, writes, pauseMs, isImpatient, throws }: Script, isFinal = false): Promise<boolean> {
    const group = kind === 'isolate' ? this.group : undefined
    let id: string | undefined
    const body = async (tx: Transaction): Promise<void> => {
      if (id !== undefined) this.#end(id, 'aborted')
      const own = this.#begin({ reads, writes, isFinal, group: group?.id })
      id = own
      for (const object of reads) {
        await this.#read(tx, own, object, false)
        if (pauseMs > 0) await this.#stage.sleep(pauseMs)
      }
      tx.update(this.#operations(own, writes))
      if (writes.length > 0) await this.#read(tx, own, reads[0] as number, true)
      if (throws) throw deliberate
    }
    return this.#finish(() => id, (group ?? this.node).transact(body, { timeoutMs: isImpatient ? 0 : 4000 }))
  }

  async #read(tx: Transaction, id: string, object: number, isAfterUpdate: boolean): Promise<void> {
    const pair = this.#pairs[object] as Pair
    const log = idsIn(await tx.read(pair.log))
    const count = await tx.read(pair.counter)
    if (!this.isIllicit) this.#stage.record({ type: 'read', id, object, log, count, isAfterUpdate, base: this.#base() })
  }

  #call({ reads, writes }: Extract<Deed, { kind: 'call' }>): Promise<boolean> {
    const id = this.#begin({ reads, writes, isRemote: true })
    const buckets = this.#buckets.map((bucket) => bucket.id)
    const errand: Errand = { buckets, objectCount: this.#pairs.length, entry: plainMark + id, reads, writes }
    const calling = async (): Promise<Commit<unknown>> => {
      const commit = await this.node.call<Sight[]>('errand', errand, { on: this.#stage.cores, timeoutMs: 4000 })
      for (const { object, log, count } of this.isIllicit ? [] : commit.value) {
        this.#stage.record({ type: 'read', id, object, log, count, base: this.#base() })
      }
      return commit
    }
    return this.#finish(() => id, calling())
  }

  /** The read is known to be at the version only if nothing has moved around it. */
  async #bookmark(object: number): Promise<boolean> {
    const version = await this.node.version()
    const log = idsIn(await this.node.read((this.#pairs[object] as Pair).log, { timeoutMs: 1000 }))
    if (this.isIllicit || version !== (await this.node.version())) return false
    this.#stage.record({ type: 'readAt', version, object, log })
    this.#stage.bookmarks.push({ version, object, log })
    return true
  }

  async #revisit(roll: number): Promise<boolean> {
    const { bookmarks, record } = this.#stage
    const bookmark = bookmarks[roll % bookmarks.length]
    if (bookmark === undefined || this.isIllicit) return false
    const { version, object } = bookmark
    await this.node.waitFor(version, { timeoutMs: 3000 })
    record({ type: 'reached', log: bookmark.log })
    const log = await this.node.read((this.#pairs[object] as Pair).log, { at: version, timeoutMs: 3000 })
    record({ type: 'readAt', version, object, log: idsIn(log) })
    return true
  }

  #subscribe(object: number): boolean {
    if (this.#subscribed.has(object) || this.isIllicit || this.node.status.error) return false
    const { record, nextId } = this.#stage
    const listener = (log: readonly string[]): void =>
      record({ type: 'read', id: nextId('r'), object, log: idsIn(log), base: this.#base() })
    this.#subscribed.add(object)
    this.node.subscribe((this.#pairs[object] as Pair).log, listener, { onError: rethrowUnnamed })
    return true
  }

  #operations(id: string, writes: readonly number[]): Operation[] {
    return writes.flatMap((object) => {
      const { log, counter } = this.#pairs[object] as Pair
      return [log.append(plainMark + id), counter.increment(1)]
    })
  }

  #idOf(ordered: OrderedTransaction): string | undefined {
    try {
      return idsIn(this.#pairs.flatMap(({ log }) => ordered.effectOn(log)))[0]
    } catch (error) {
      rethrowUnnamed(error)
      return undefined
    }
  }

  #begin(fields: Omit<Begin, 'type' | 'id' | 'base'>): string {
    const writes = fields.writes.length > 0 || fields.revokes !== undefined || fields.rights !== undefined
    const id = this.#stage.nextId(writes ? 't' : 'r')
    const stamped = writes ? this.#stage.stamped?.() : undefined
    this.#stage.record({ type: 'begin', id, ...fields, base: this.#base(), stamped, isIllicit: this.isIllicit })
    return id
  }

  /** `lastId` gives the attempt that the call ended with, if it made one. */
  async #finish(lastId: () => string | undefined, call: Promise<Commit<unknown>>): Promise<boolean> {
    try {
      const commit = await call
      const id = lastId() as string
      this.#end(id, 'committed')
      for (const stage of id.includes('.t') ? (['saved', 'accepted', 'stable'] as const) : []) {
        commit.until(stage).then(() => this.#stage.record({ type: 'stage', id, stage }), rethrowUnnamed)
      }
      return true
    } catch (error) {
      const id = lastId()
      if (id === undefined) return rethrowUnnamed(error)
      // A change of rights commits, and then waits to be saved.
      const isUnknown = error instanceof UnknownOutcomeError || this.node.status.error !== undefined
      this.#end(id, isUnknown ? 'unknown' : 'aborted', error === deliberate ? undefined : nameOf(error))
      if (error instanceof UnknownOutcomeError) void this.#awaitOutcome(id, error)
      return false
    }
  }

  async #awaitOutcome(id: string, { outcome }: UnknownOutcomeError): Promise<void> {
    this.#undecided++
    await outcome.then((decided) => this.#end(id, decided), rethrowUnnamed)
    this.#undecided--
  }

  #end(id: string, outcome: 'committed' | 'aborted' | 'unknown', error?: string): void {
    this.#stage.record({ type: 'end', id, outcome, error, base: this.#base() })
  }

  #base(): Counts {
    return this.node.status.base
  }
}

function nameOf(error: unknown): string {
  return error instanceof ColonyError ? error.name : String(error instanceof Error ? error.stack : error)
}
