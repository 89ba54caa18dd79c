import { ignore, type WaitLimit } from '../base/async.ts'
import { AccessDeniedError, InvalidArgumentError, LimitError } from '../base/errors.ts'
import { type BucketId, bucketOf, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, type Dots, zero } from '../causal/vector.ts'
import type { Life } from '../platform/life.ts'
import type { Right } from '../policy/change.ts'
import type { Branch } from '../tree/branch.ts'
import type { Access } from './access.ts'
import { addTo, writesIn } from './draft.ts'
import { ended, runBody, type TransactionBody } from './open-transaction.ts'
import type { Version } from './opener.ts'
import type { Outbox } from './outbox.ts'
import type { Ticket } from './progress.ts'
import { checkOperations, type Operation, type Reference } from './references.ts'
import type { Replica } from './replica.ts'
import type { Effects, ObjectWrite } from './sealer.ts'
import type { View } from './view.ts'

/** A transaction that has run, but is not committed. */
export interface Outcome<Value> {
  readonly value: Value
  /** Undefined if it wrote nothing. */
  readonly effects: Effects | undefined
  /** What its snapshot held beyond the base. */
  readonly seen: Dots
}

export interface TransactionParts {
  readonly self: Principal
  readonly branch: Branch
  readonly view: View
  readonly access: Access
  readonly outbox: Outbox
  readonly life: Life
}

/** What each object and each operation adds to an envelope, at most. */
const overheadBytes = { object: 128, op: 4 }

/** Runs transactions, and commits them locally. */
export class Transactions {
  readonly #parts: TransactionParts

  constructor(parts: TransactionParts) {
    this.#parts = parts
  }

  /** Commits before it returns, unless an operation needs an object that is not open. */
  async batch(operations: Operation | readonly Operation[], limit: WaitLimit): Promise<Ticket | undefined> {
    const { view, access, branch } = this.#parts
    const draft = addTo(new Map(), checkOperations(operations))
    const needed = [...draft.values()].filter(({ needsObject }) => needsObject).map(({ reference }) => reference)
    const missing = (): Reference<unknown>[] => needed.filter(({ key }) => !view.peek(key))
    const commit = (): Ticket | undefined => {
      limit.signal?.throwIfAborted()
      return this.commit(this.effectsOf(writesIn(draft, (key) => view.peek(key))))
    }
    if (missing().length === 0) return commit()
    // Or one could be evicted while another is fetched, again and again.
    return branch.mirror.cache.usage.holding([...draft.keys()], async () => {
      while (missing().length > 0) await Promise.all(missing().map((reference) => access.object(reference, limit)))
      return commit()
    })
  }

  /**
   * Runs `body` on a snapshot, and hands its outcome to `finish` in the turn in which its rights were checked.
   * The node must have reached `at`.
   */
  async run<Value, Result>(
    body: TransactionBody<Value>,
    limit: WaitLimit,
    finish: (outcome: Outcome<Value>) => Result,
    at?: Version,
  ): Promise<Result> {
    const { view, access } = this.#parts
    let snapshot = at && view.snapshot(at)
    let hasEnded = false
    const replicaOf = async (reference: Reference<unknown>): Promise<Replica> => {
      // The snapshot is taken late, so that it is as fresh as the server that a first read had to ask.
      if (snapshot === undefined && !view.peek(reference.key)) await access.object(reference, limit)
      for (;;) {
        if (hasEnded) throw ended()
        snapshot ??= view.snapshot()
        const replica = view.peek(reference.key, snapshot)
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
      const effects = this.effectsOf(writesIn(draft, (key) => replicas.get(key)))
      return finish({ value, effects, seen: snapshot?.dots ?? zero })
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

  /** The heads of the admission list that gives this identity `right` in the bucket. */
  policyFor(bucket: BucketId, right: Right): Dots {
    const admission = this.#parts.branch.mirror.cache.admission(bucket)
    if (admission?.can(this.#parts.self, right)) return admission.heads
    const remedy = admission?.founding ? 'Ask an owner to grant it.' : 'Open the bucket on this node first.'
    throw new AccessDeniedError(`This needs the right '${right}' in bucket ${bucket}, which you do not have. ${remedy}`)
  }

  /** Checks the writes against the limits and this identity's rights. */
  effectsOf(writes: readonly ObjectWrite[]): Effects | undefined {
    if (writes.length === 0) return undefined
    if (writes.length > limits.maxTransactionObjects) {
      throw new LimitError(
        `The transaction writes ${writes.length} objects, and may write ${limits.maxTransactionObjects}. Split it.`,
      )
    }
    const policy = new Map<BucketId, Dots>()
    let bytes = 0
    for (const { key, encoded } of writes) {
      const bucket = bucketOf(key)
      if (!policy.has(bucket)) policy.set(bucket, this.policyFor(bucket, 'write'))
      bytes += encoded.reduce((sum, { length }) => sum + length + overheadBytes.op, overheadBytes.object)
    }
    if (bytes > limits.maxTransactionBytes) {
      throw new LimitError(
        `The transaction takes ${bytes} bytes, and may take ${limits.maxTransactionBytes}. Split it.`,
      )
    }
    return { writes, policy, bytes }
  }

  /** In a bucket that no core has seen, caching what is written costs no fetch, and keeps it readable offline. */
  #keepNew(writes: readonly ObjectWrite[]): void {
    const { mirror, intake } = this.#parts.branch
    const keys = writes
      .map(({ key }) => key)
      .filter((key) => !mirror.cache.has(key) && covers(mirror.through(key), mirror.base))
    if (keys.length > 0) intake.load(keys).catch(ignore)
  }
}
