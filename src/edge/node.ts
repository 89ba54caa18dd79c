import { abortable, type WaitLimit } from '../base/async.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { isId } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import { byPeer } from '../net/dialing.ts'
import type { Environment } from '../platform/environment.ts'
import { own } from '../platform/life.ts'
import type { BranchStatus } from '../tree/branch.ts'
import { Bucket } from './bucket.ts'
import { type Engine, openEngine } from './engine.ts'
import { registerHost } from './hosts.ts'
import type { AbortOptions, Commit } from './progress.ts'
import { checkReference, type Operation, type Reference } from './references.ts'
import type { SubscribeOptions } from './subscriptions.ts'
import type { TransactionBody } from './transactions.ts'

export interface WaitOptions extends AbortOptions {
  /** How long to wait for each thing that is not on this device. The default is 10,000. */
  readonly timeoutMs?: number
}

export interface ReadOptions extends WaitOptions {
  /** If the object cannot be brought up to date, gives what this device has of it, with no promise of causality. */
  readonly stale?: boolean
}

export interface NodeStatus extends BranchStatus {
  /** Set once the store has failed. Every call then throws it until the node is restarted. */
  readonly error?: Error
}

/** The longest delay that timers take. */
const maxTimeoutMs = 2 ** 31 - 1

/** @internal */
export function limitOf({ signal, timeoutMs = timing.waitMs }: WaitOptions = {}): WaitLimit {
  if (typeof timeoutMs !== 'number' || !(timeoutMs >= 0)) {
    throw new InvalidArgumentError(`timeoutMs is ${quote(timeoutMs)}. Give a number of milliseconds.`)
  }
  return { signal, timeoutMs: Math.min(timeoutMs, maxTimeoutMs) }
}

/** One device's part of Colony. It commits locally, and works with or without a network. */
export class ColonyNode {
  readonly #engine: Engine

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine
    registerHost(this, async () => this.#running())
  }

  /** The identity that others grant rights to. It is kept in the node's `dir`. */
  get id(): string {
    return this.#engine.identity.id
  }

  get status(): NodeStatus {
    return { ...this.#engine.branch.status, ...this.#engine.life.status }
  }

  /** Makes a bucket that this identity owns. It needs no network. */
  async createBucket(): Promise<Bucket> {
    const { sharing } = this.#running()
    const { id, firstKey } = await sharing.createBucket()
    return new Bucket(id, firstKey, sharing)
  }

  /** Opens a bucket that is shared with this identity. The first time, it waits for the link and for the grant. */
  async openBucket(id: string, options?: WaitOptions): Promise<Bucket> {
    const { access, sharing } = this.#running()
    if (!isId('bucket', id))
      throw new InvalidArgumentError(`${quote(id)} is not a bucket's ID. Pass the id of a bucket.`)
    return new Bucket(id, await access.bucket(id, limitOf(options)), sharing)
  }

  /** The object's value. The first read fetches the object, which is kept up to date from then on. */
  async read<Value>(reference: Reference<Value>, options?: ReadOptions): Promise<Value> {
    checkReference(reference)
    const limit = limitOf(options)
    limit.signal?.throwIfAborted()
    for (;;) {
      const { view, access } = this.#running()
      const replica = view.peek(reference.key)
      if (replica) return replica.value as Value
      if (options?.stale) return (await access.stale(reference, limit)).value as Value
      await access.object(reference, limit)
    }
  }

  /** Commits the operations as one transaction. */
  async update(operations: Operation | readonly Operation[], options?: WaitOptions): Promise<Commit> {
    const { transactions, progress } = this.#running()
    return progress.commit(undefined, await transactions.batch(operations, limitOf(options)))
  }

  /** Runs `body` once on a snapshot, and commits its updates unless it throws. It resolves once they are visible here. */
  async transact<Value>(body: TransactionBody<Value>, options?: WaitOptions): Promise<Commit<Value>> {
    const { transactions, progress } = this.#running()
    return transactions.run(body, limitOf(options), ({ value, effects }) =>
      progress.commit(value, transactions.commit(effects)),
    )
  }

  /** Calls `listener` with the object's value once it is here, and after each change. Returns the function that stops it. */
  subscribe<Value>(
    reference: Reference<Value>,
    listener: (value: Value) => void,
    options: SubscribeOptions = {},
  ): () => void {
    return this.#running().subscriptions.add(reference, listener, options)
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
  { connect = [] }: { readonly connect?: readonly string[] },
): Promise<ColonyNode> {
  return own(environment, async () => {
    const servers = byPeer(environment.network, connect, 'connect')
    const engine = await openEngine(environment)
    engine.branch.uplink.attach(servers)
    return new ColonyNode(engine)
  })
}
