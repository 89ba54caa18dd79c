import { abortable, ignore, type WaitLimit, withDeadline } from '../base/async.ts'
import { AccessDeniedError, InvalidArgumentError, LimitError, quote, UnavailableError } from '../base/errors.ts'
import { type BucketId, bucketOf, type Device, type ObjectKey, objectOf, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, type Dots, type Version, zero } from '../causal/vector.ts'
import { type BoundedState, boundedCounterType, checkRights, isSpending } from '../crdt/bounded-counter.ts'
import { describeOps } from '../crdt/operations.ts'
import type { Life } from '../platform/life.ts'
import type { Claim } from '../policy/sealed.ts'
import type { Branch } from '../tree/branch.ts'
import type { Access } from './access.ts'
import { addTo, type Draft, writesIn } from './draft.ts'
import { checkOperations, type Operations, type Reference } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'
import { ended, runBody, type TransactionBody } from './open-transaction.ts'
import type { Outbox } from './outbox.ts'
import type { Ticket } from './progress.ts'
import type { Effects, ObjectWrite, Warrant } from './sealer.ts'
import type { Snapshot } from './snapshot.ts'
import { spentIn } from './spending.ts'
import type { View } from './view.ts'

/** A transaction that has run, but is not committed. */
export interface Outcome<Value> {
  readonly value: Value
  /** Undefined if it wrote nothing. */
  readonly effects: Effects | undefined
  /** What its snapshot held beyond the base. */
  readonly seen: Dots
}

interface RunOptions {
  /** The node must have reached it. */
  readonly at?: Version | undefined
  /** Told of each object when it is asked for, and again when it is there. */
  readonly onRead?: (reference: Reference<unknown>, replica?: Replica) => void
}

interface TransactionParts {
  readonly self: Principal
  readonly device: Device
  readonly branch: Branch
  readonly view: View
  readonly access: Access
  readonly outbox: Outbox
  readonly life: Life
}

/** What each object and each operation adds to an envelope, at most. */
const overheadBytes = { object: 128, op: 4 }

function denied(bucket: BucketId, remedy: string): Error {
  return new AccessDeniedError(`This needs the right 'write' in bucket ${bucket}, which you do not have. ${remedy}`)
}

/** Runs transactions, and commits them locally. */
export class Transactions {
  readonly #parts: TransactionParts
  /** Per object, when the batches on it that could not commit at once will all have ended. */
  readonly #waiting = new Map<ObjectKey, Promise<unknown>>()
  #lastWarrants: Effects['warrants'] = new Map()
  readonly #peek = (reference: Reference<unknown>): Replica | undefined => this.#parts.view.peek(reference)

  constructor(parts: TransactionParts) {
    this.#parts = parts
  }

  /** Commits before it returns, unless an operation needs an object that is not open. Those on one object keep their order. */
  async batch(operations: Operations, limit: WaitLimit): Promise<Ticket | undefined> {
    const draft = addTo(new Map(), checkOperations(operations))
    if (!this.#canCommitNow(draft)) return this.#batchWhenReady(draft, limit)
    limit.signal?.throwIfAborted()
    return this.commit(this.effectsOf(writesIn(draft, this.#peek)))
  }

  #canCommitNow(draft: Draft): boolean {
    for (const own of draft.values()) {
      const { reference } = own
      if (this.#waiting.has(reference.key) || reference.type === boundedCounterType) return false
      if (own.needsObject && !this.#peek(reference)) return false
    }
    return true
  }

  #batchWhenReady(draft: Draft, limit: WaitLimit): Promise<Ticket | undefined> {
    const needed = [...draft.values()].filter(({ needsObject }) => needsObject).map(({ reference }) => reference)
    let isDone = false
    const finish = (writes: readonly ObjectWrite[]): Ticket | undefined => {
      isDone = true
      return this.commit(this.effectsOf(writes))
    }
    const start = (): Promise<Ticket | undefined> =>
      this.whenOpen(needed, limit, () => this.whenChecked(writesIn(draft, this.#peek), limit, finish))
    const earlier = [...draft.keys()].flatMap((key) => this.#waiting.get(key) ?? [])
    const ticket = earlier.length === 0 ? start() : this.#after(earlier, limit).then(start)
    if (!isDone) this.#holdBack([...draft.keys()], Promise.allSettled([...earlier, ticket]).then(ignore))
    return ticket
  }

  #after(earlier: readonly Promise<unknown>[], limit: WaitLimit): Promise<unknown> {
    const late = (): Error => new UnavailableError('An earlier update of the object still waits for it. Try again.')
    return withDeadline(this.#parts.branch.environment.clock, limit, late, (signal) =>
      abortable(Promise.all(earlier), signal),
    )
  }

  #holdBack(keys: readonly ObjectKey[], ended: Promise<unknown>): void {
    for (const key of keys) this.#waiting.set(key, ended)
    ended.then(() => {
      for (const key of keys) if (this.#waiting.get(key) === ended) this.#waiting.delete(key)
    })
  }

  /** Calls `use` in a turn in which these objects are open, which is this one if they are. */
  async whenOpen<T>(
    references: readonly Reference<unknown>[],
    limit: WaitLimit,
    use: () => T | Promise<T>,
  ): Promise<T> {
    const { view, access, branch } = this.#parts
    const missing = (): Reference<unknown>[] => references.filter((reference) => !view.peek(reference))
    const open = async (): Promise<T> => {
      while (missing().length > 0) await Promise.all(missing().map((reference) => access.object(reference, limit)))
      limit.signal?.throwIfAborted()
      return use()
    }
    // Or one could be evicted while another is fetched, again and again.
    return missing().length === 0
      ? open()
      : branch.mirror.cache.usage.holding(
          references.map(({ key }) => key),
          open,
        )
  }

  /** Calls `use` in a turn in which this device holds all that the writes spend. */
  whenChecked<Writes extends readonly Pick<ObjectWrite, 'key' | 'type' | 'ops'>[], T>(
    writes: Writes,
    limit: WaitLimit,
    use: (writes: Writes) => T,
  ): Promise<T> {
    const spent = spentIn(writes)
    return this.whenOpen(
      spent.map(([reference]) => reference),
      limit,
      () => {
        // Two transactions on one snapshot could each spend the same rights, so the latest state has the last word.
        for (const [reference, ops] of spent) {
          if (ops.some((op) => isSpending(op) && op.device !== this.#parts.device)) {
            throw new InvalidArgumentError(
              "That bounded counter's reference is from another node. Get one from this node's bucket.",
            )
          }
          checkRights(this.#parts.view.peek(reference)?.state as BoundedState, ops)
        }
        return use(writes)
      },
    )
  }

  /**
   * Runs `body` on a snapshot, and hands its outcome to `finish` in the turn in which its rights were checked.
   */
  async run<Value, Result>(
    body: TransactionBody<Value>,
    limit: WaitLimit,
    finish: (outcome: Outcome<Value>) => Result,
    { at, onRead }: RunOptions = {},
  ): Promise<Result> {
    const { view, access } = this.#parts
    let snapshot = at && view.snapshot(at)
    let hasEnded = false
    const replicaOf = async (reference: Reference<unknown>): Promise<Replica> => {
      onRead?.(reference)
      // The snapshot is taken late, so that it is as fresh as the server that a first read had to ask.
      if (snapshot === undefined && !view.peek(reference)) await access.object(reference, limit)
      for (;;) {
        if (hasEnded) throw ended()
        snapshot ??= view.snapshot()
        const replica = view.peek(reference, snapshot)
        if (replica) onRead?.(reference, replica)
        if (replica) return replica
        await access.object(reference, limit, snapshot)
      }
    }
    try {
      limit.signal?.throwIfAborted()
      const { value, draft, replicas } = await runBody(body, replicaOf)
      limit.signal?.throwIfAborted()
      if (at && draft.size > 0)
        throw new InvalidArgumentError('A transaction at a version can only read. Write in another.')
      return await this.whenChecked(
        writesIn(draft, ({ slot }) => replicas.get(slot)),
        limit,
        (writes) => finish({ value, effects: this.effectsOf(writes, snapshot), seen: snapshot?.dots ?? zero }),
      )
    } finally {
      hasEnded = true
      if (snapshot) view.release(snapshot)
    }
  }

  commit(effects: Effects | undefined): Ticket | undefined {
    const { life, outbox, view } = this.#parts
    life.check()
    if (effects === undefined) return undefined
    const { ticket, transaction } = outbox.add(effects)
    view.show(transaction)
    this.#keepNew(effects.writes)
    return ticket
  }

  /** Checks the writes against the limits and this identity's rights. */
  effectsOf(writes: readonly ObjectWrite[], snapshot?: Snapshot): Effects | undefined {
    if (writes.length === 0) return undefined
    if (writes.length > limits.maxTransactionObjects) {
      throw new LimitError(
        `The transaction writes ${writes.length} objects, and may write ${limits.maxTransactionObjects}. Split it.`,
      )
    }
    const warrants = new Map<BucketId, Warrant>()
    let bytes = 0
    for (const { key, encoded } of writes) {
      const bucket = bucketOf(key)
      if (!warrants.has(bucket)) warrants.set(bucket, this.#warrant(bucket, writes, snapshot))
      bytes += encoded.reduce((sum, { length }) => sum + length + overheadBytes.op, overheadBytes.object)
    }
    if (bytes > limits.maxTransactionBytes) {
      throw new LimitError(
        `The transaction takes ${bytes} bytes, and may take ${limits.maxTransactionBytes}. Split it.`,
      )
    }
    this.#keepNewborn(writes)
    return { writes, warrants: this.#shared(warrants), bytes }
  }

  /** Thousands of transactions may wait to be sealed, and a map for each is most of what they would keep alive. */
  #shared(warrants: Effects['warrants']): Effects['warrants'] {
    let isSame = warrants.size === this.#lastWarrants.size
    for (const [bucket, { policy, claim }] of warrants) {
      const last = this.#lastWarrants.get(bucket)
      isSame &&= last?.policy === policy && last.claim === claim
    }
    if (!isSame) this.#lastWarrants = warrants
    return this.#lastWarrants
  }

  /** A page that this node has just begun is known to be empty, so it can be read offline once it is written. */
  #keepNewborn(writes: readonly ObjectWrite[]): void {
    const born = writes.filter(({ birth }) => birth?.isDue)
    if (born.length === 0) return
    for (const { birth } of born) Object.assign(birth ?? {}, { isDue: false })
    // It comes ahead of the write's own step, so no base can cover that yet. The store reports its own failure.
    this.#parts.branch.intake.adopt(born.map(({ key }) => key)).catch(ignore)
  }

  #warrant(bucket: BucketId, writes: readonly ObjectWrite[], snapshot: Snapshot | undefined): Warrant {
    const { self, branch } = this.#parts
    const admission = branch.mirror.cache.admission(bucket)
    if (!admission?.can(self, 'read'))
      throw denied(bucket, admission?.founding ? 'Ask an owner to grant it.' : 'Open the bucket on this node first.')
    // What it read may have been masked since, and in a strict bucket it must then go too.
    const earlier = admission.founding?.isStrict ? snapshot?.judges.get(bucket) : undefined
    const policy = earlier?.standing.heads ?? admission.heads
    return { policy, claim: admission.can(self, 'write') ? undefined : this.#claim(bucket, writes) }
  }

  #claim(bucket: BucketId, writes: readonly ObjectWrite[]): Claim {
    const { self, view } = this.#parts
    const rules = view.judgeOf(bucket).rules()
    const claims = writes
      .filter(({ key }) => bucketOf(key) === bucket)
      .map(({ key, type, ops }) => {
        const names = [...new Set(describeOps(type, ops).map(({ name }) => name))].sort()
        const refused = names.find((name) => !rules.pathTo(self, objectOf(key), name))
        if (refused === undefined) return [objectOf(key), names] as const
        throw denied(
          bucket,
          `No rule lets you use ${quote(refused)} on this ${type.name} either. Ask an owner to grant it.`,
        )
      })
    return new Map(claims)
  }

  /** In a bucket that no core has seen, caching what is written costs no fetch, and keeps it readable offline. */
  #keepNew(writes: readonly ObjectWrite[]): void {
    const { mirror, intake } = this.#parts.branch
    const fresh = writes.filter(({ key }) => !mirror.cache.has(key) && covers(mirror.through(key), mirror.base))
    if (fresh.length > 0) intake.load(fresh.map(({ key }) => key)).catch(ignore)
  }
}
