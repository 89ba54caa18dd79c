import { abortable } from '../base/async.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { isId } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import { checkNames } from '../base/options.ts'
import type { TextDelta } from '../crdt/text-deltas.ts'
import { byPeer } from '../net/dialing.ts'
import type { Environment } from '../platform/environment.ts'
import { own } from '../platform/life.ts'
import { Bucket, type BucketHost } from './bucket.ts'
import { callProcedure } from './calling.ts'
import { courier } from './courier.ts'
import { listBuckets, type SharedBucket } from './directory.ts'
import { type Engine, type EngineOptions, openEngine } from './engine.ts'
import { registerHost } from './hosts.ts'
import { exportIdentity } from './identities.ts'
import { accept, invite } from './invitations.ts'
import { LiveView, type Query, until } from './live-view.ts'
import type { BoundedCounterReference } from './objects/bounded-counter.ts'
import type { Mailbox } from './objects/mailbox.ts'
import { checkReference, guarded, type Operations, type Reference } from './objects/references.ts'
import type { TextReference } from './objects/simple.ts'
import type { TransactionBody } from './open-transaction.ts'
import type { AbortOptions } from './options.ts'
import {
  type BucketOptions,
  type CallOptions,
  type ListOptions,
  limitOf,
  type NodeStatus,
  patientLimitOf,
  type ReadOptions,
  type TransactOptions,
  type WaitOptions,
} from './options.ts'
import type { Commit } from './progress.ts'
import { discard, listMasked, type MaskedTransaction, resubmit, subscribeMasked } from './repair.ts'
import { type AnswerOptions, answerRequests } from './spending.ts'
import { statusOf, subscribeStatus } from './status.ts'
import type { SubscribeOptions } from './subscriptions.ts'
import { Consumer, type Handler, type ReceiveOptions } from './turns.ts'
import { UndoManager, type UndoOptions } from './undo.ts'
import { reachVersion, versionToken } from './versions.ts'

/** One device's part of Colony. It commits locally, and works with or without a network. */
export class ColonyNode {
  readonly #engine: Engine
  readonly #host: BucketHost = {
    judge: (bucket) => this.#engine.view.judgeOf(bucket),
    nowMs: () => this.#engine.branch.checks.serverClock.now(),
    random: (length) => this.#engine.branch.environment.random(length),
    device: () => this.#engine.device,
    register: (type) => this.#engine.keyring.types.register(type),
    change: async (bucket, plan) => this.#running().sharing.change(bucket, plan),
    invite: async (...request) => invite(this.#running(), ...request),
  }

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine
    registerHost(this, async () => this.#running())
  }

  /** The identity that others grant rights to. It is kept in the node's `dir`. */
  get id(): string {
    return this.#engine.identity.id
  }

  /** What a bounded counter's rights are held by. Two nodes of one identity differ in it. It is kept in the `dir`. */
  get device(): string {
    return this.#engine.device
  }

  get status(): NodeStatus {
    return statusOf(this.#engine)
  }

  /** Calls `listener` with the status, and again after changes. Returns the function that stops it. */
  subscribeStatus(listener: (status: NodeStatus) => void): () => void {
    return subscribeStatus(this.#running(), listener)
  }

  /** This identity, sealed under the passphrase, for the `identity` option on another device or as a backup. */
  async exportIdentity(passphrase: string): Promise<string> {
    return exportIdentity(this.#running().branch.environment, passphrase)
  }

  /** Makes a bucket that this identity owns. It needs no network. */
  async createBucket(options: BucketOptions = {}): Promise<Bucket> {
    checkNames(options, ['strict'], 'a bucket')
    const { strict = false } = options
    if (typeof strict !== 'boolean') throw new InvalidArgumentError(`strict is ${quote(strict)}. Give true or false.`)
    const { id, firstKey } = await this.#running().sharing.createBucket(strict)
    return new Bucket(id, firstKey, this.#host)
  }

  /**
   * Opens a bucket that is shared with this identity. The first time, it waits for the link and for the grant.
   * With `stale`, it also opens one from which it was removed, to name the objects of its masked work.
   */
  async openBucket(id: string, options?: ListOptions): Promise<Bucket> {
    const { access } = this.#running()
    if (!isId('bucket', id))
      throw new InvalidArgumentError(
        `${quote(id)} is not a bucket's ID. Pass the id of one, or a link to acceptInvitation.`,
      )
    return new Bucket(id, await access.bucket(id, limitOf(options), options?.stale), this.#host)
  }

  /** Takes the right that an invitation link gives, and opens its bucket. It waits as `openBucket` does. */
  async acceptInvitation(link: string, options?: WaitOptions): Promise<Bucket> {
    return this.openBucket(await accept(this.#running(), link, limitOf(options)), options)
  }

  /** The buckets that this identity may read, its own included. */
  async buckets(options?: ListOptions): Promise<SharedBucket[]> {
    return listBuckets(this.#running(), limitOf(options), options?.stale === true)
  }

  /** The object's value. The first read fetches the object, which is kept up to date from then on. */
  async read<Value>(reference: Reference<Value>, options?: ReadOptions): Promise<Value> {
    checkReference(reference)
    if (options?.at !== undefined) return (await this.transact((tx) => tx.read(reference), options)).value
    const limit = limitOf(options)
    limit.signal?.throwIfAborted()
    for (;;) {
      const { view, access } = this.#running()
      const replica = view.peek(reference)
      if (replica) return guarded(reference.valueIn(replica))
      if (options?.stale) return guarded(reference.valueIn(await access.stale(reference, limit)))
      await access.object(reference, limit)
    }
  }

  /**
   * Commits the operations as one transaction, and resolves once they are visible here. They are saved a moment later,
   * so await `commit.until('saved')` or `close()` before the process ends.
   */
  async update(operations: Operations, options?: WaitOptions): Promise<Commit> {
    const { transactions, progress } = this.#running()
    return progress.commit(undefined, await transactions.batch(operations, limitOf(options)))
  }

  /**
   * Runs `body` once on a snapshot, and commits its updates as `update` does, unless it throws. Concurrent transactions
   * all commit, and merge. To let only one of them win, use `group.transact`.
   */
  async transact<Value>(body: TransactionBody<Value>, options?: TransactOptions): Promise<Commit<Value>> {
    const { transactions, progress, branch } = this.#running()
    const limit = limitOf(options)
    const at = options?.at === undefined ? undefined : versionToken.parse(options.at)
    if (at) await reachVersion(branch, at, limit)
    return transactions.run(body, limit, ({ value, effects }) => progress.commit(value, transactions.commit(effects)), {
      at,
    })
  }

  /** Has a core run one of its procedures on this node's snapshot, and commits the procedure's updates here. */
  async call<Value = unknown>(name: string, args: unknown, options: CallOptions): Promise<Commit<Value>> {
    return callProcedure(this.#running(), name, args, options?.on, limitOf({ timeoutMs: timing.callMs, ...options }))
  }

  /** A token for all that this node shows now. It holds no secret, and means the same on every device. */
  async version(): Promise<string> {
    const { outbox, branch } = this.#running()
    await outbox.flush()
    return versionToken.format({ base: branch.mirror.base, dots: branch.mirror.tail.dots })
  }

  /** Resolves once this node shows at least what the token's node did. */
  async waitFor(version: string, options?: WaitOptions): Promise<void> {
    await reachVersion(this.#running().branch, versionToken.parse(version), limitOf(options))
  }

  /** Fetches the object, and keeps it from being evicted until `unpin`, also after a restart. */
  async pin(reference: Reference<unknown>, options?: WaitOptions): Promise<void> {
    checkReference(reference)
    const { access, branch } = this.#running()
    const { usage } = branch.mirror.cache
    await usage.holding([reference.key], async () => {
      await access.object(reference, limitOf(options))
      await branch.mirror.revise(() => ({ writes: usage.pin(reference.key, true) }))
    })
  }

  async unpin(reference: Reference<unknown>): Promise<void> {
    checkReference(reference)
    const { mirror } = this.#running().branch
    await mirror.revise(() => ({ writes: mirror.cache.usage.pin(reference.key, false) }))
  }

  /** Calls `listener` with the object's value once it is here, and after each change. Returns the function that stops it. */
  subscribe<Value>(
    reference: Reference<Value>,
    listener: (value: Value) => void,
    options: SubscribeOptions = {},
  ): () => void {
    return this.#running().subscriptions.add(reference, listener, options)
  }

  /** Like `subscribe`, but gives what has changed. The first call inserts the whole text. */
  subscribeDeltas(
    text: TextReference,
    listener: (deltas: readonly TextDelta[]) => void,
    options: SubscribeOptions = {},
  ): () => void {
    return this.#running().textFeeds.add(text, listener, options)
  }

  /** Calls `listener` with the query's result on one snapshot, and again after each change to what it read. */
  watch<Value>(query: Query<Value>, listener: (value: Value) => void, options: SubscribeOptions = {}): () => void {
    const view = new LiveView(this.#running(), query, listener, options)
    return () => view.stop()
  }

  /** Resolves to the query's first result that is truthy. It has no time limit unless it is given one. */
  async until<Value>(query: Query<Value>, options?: WaitOptions): Promise<NonNullable<Value>> {
    return until(this.#running(), query, patientLimitOf(options))
  }

  /** Runs `handler` as a transaction for each message, in order. Returns the function that stops it. */
  receive<T>(mailbox: Mailbox<T>, handler: Handler<T>, options: ReceiveOptions): () => void {
    const consumer = new Consumer(this.#running(), mailbox, handler, options)
    return () => consumer.stop()
  }

  /** Sends this device's rights in the counter to those that request some. Returns the function that stops it. */
  answerRequests(counter: BoundedCounterReference, options: AnswerOptions = {}): () => void {
    return answerRequests(this.#running(), counter, options)
  }

  /** Fetches these objects, and from then on records this node's changes to them. */
  async createUndoManager(
    references: Reference<unknown> | readonly Reference<unknown>[],
    options: UndoOptions & WaitOptions = {},
  ): Promise<UndoManager> {
    const manager = new UndoManager(this.#running(), [references].flat(), options, limitOf(options))
    return manager
      .whenOpen(() => manager)
      .catch((error: unknown) => {
        manager.close()
        throw error
      })
  }

  /** This node's transactions that a change of rights has masked, oldest first. */
  async masked(): Promise<MaskedTransaction[]> {
    return listMasked(this.#running())
  }

  /** Calls `listener` with what `masked` gives, and again when that changes. Returns the function that stops it. */
  subscribeMasked(listener: (masked: MaskedTransaction[]) => void): () => void {
    return subscribeMasked(this.#running(), listener)
  }

  /** Commits masked transactions again, in their order, once the right to them is back. Resolves to the last. */
  async resubmit(masked: MaskedTransaction | readonly MaskedTransaction[]): Promise<Commit> {
    return resubmit(this.#running(), masked, limitOf())
  }

  /** Gives masked transactions up for good. */
  async discard(masked: MaskedTransaction | readonly MaskedTransaction[]): Promise<void> {
    return discard(this.#running(), masked)
  }

  /** Drops the server link until `migrate` is called. A peer group carries on. */
  async disconnect(): Promise<void> {
    await this.#running().branch.uplink.attach([])
  }

  /**
   * Attaches to the first of these servers that will have the node, whether it is connected now or not.
   * It resolves once one has, or each has been tried once; `status` says which. The node keeps trying after that.
   */
  async migrate(addresses: readonly string[], { signal }: AbortOptions = {}): Promise<void> {
    const { uplink, environment } = this.#running().branch
    signal?.throwIfAborted()
    await abortable(uplink.attach(byPeer(environment.network, addresses, 'The argument of migrate')), signal)
  }

  /** Saves what has been committed, then stops. It rejects if that could not be saved. */
  close(): Promise<void> {
    return this.#engine.life.close(() => this.#engine.outbox.flush())
  }

  #running(): Engine {
    this.#engine.life.check()
    return this.#engine
  }
}

/** @internal Runs a node in `environment`, which it releases when it closes or fails to start. */
export function openNode(
  environment: Environment,
  { connect = [], ...options }: EngineOptions & { readonly connect?: readonly string[] },
): Promise<ColonyNode> {
  return own(environment, async () => {
    const servers = byPeer(environment.network, connect, 'connect')
    const engine = await openEngine(environment, options)
    engine.branch.uplink.attach(servers)
    environment.siblings?.onAbandoned(courier(engine, options))
    return new ColonyNode(engine)
  })
}
