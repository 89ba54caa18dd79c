import { ignore, type WaitLimit } from '../base/async.ts'
import { AccessDeniedError, ClosedError, InvalidArgumentError, LimitError } from '../base/errors.ts'
import { type BucketId, bucketOf, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, type Dots, zero } from '../causal/vector.ts'
import type { Life } from '../platform/life.ts'
import type { Right } from '../policy/change.ts'
import type { Branch } from '../tree/branch.ts'
import { encode } from '../wire/codec.ts'
import type { Access } from './access.ts'
import { addTo, type Draft, type ObjectDraft } from './draft.ts'
import type { Outbox } from './outbox.ts'
import type { Ticket } from './progress.ts'
import { checkOperations, checkReference, type Operation, type Reference } from './references.ts'
import type { Replica } from './replica.ts'
import type { Effects, ObjectWrite } from './sealer.ts'
import type { Snapshot, View } from './view.ts'

/** An open transaction. It ends when its callback settles. */
export interface Transaction {
  /** The object's value in the transaction's snapshot, with its own writes. The first read fixes the snapshot. */
  read<Value>(reference: Reference<Value>): Promise<Value>
  update(operations: Operation | readonly Operation[]): void
}

export type TransactionBody<Value> = (tx: Transaction) => Value | Promise<Value>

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
    const { view, access } = this.#parts
    const draft = addTo(new Map(), checkOperations(operations))
    const isMissing = ({ needsObject, reference }: ObjectDraft): boolean => needsObject && !view.peek(reference.key)
    for (
      let missing = [...draft.values()].filter(isMissing);
      missing.length > 0;
      missing = [...draft.values()].filter(isMissing)
    ) {
      await Promise.all(missing.map(({ reference }) => access.object(reference, limit)))
    }
    limit.signal?.throwIfAborted()
    return this.commit(this.#effectsOf(draft, undefined))
  }

  /** Runs `body` on a snapshot, and hands its outcome to `finish` in the turn in which its rights were checked. */
  async run<Value, Result>(
    body: TransactionBody<Value>,
    limit: WaitLimit,
    finish: (outcome: Outcome<Value>) => Result,
  ): Promise<Result> {
    if (typeof body !== 'function')
      throw new InvalidArgumentError('transact takes a function, as in transact((tx) => …).')
    const { view, access } = this.#parts
    const draft: Draft = new Map()
    let snapshot: Snapshot | undefined
    let isOpen = true
    const checkOpen = (): void => {
      if (!isOpen) throw new ClosedError('The transaction has ended. Await every use of it inside its callback.')
    }
    const replicaOf = async (reference: Reference<unknown>): Promise<void> => {
      // The snapshot is taken late, so that it is as fresh as the server that a first read had to ask.
      if (snapshot === undefined && !view.peek(reference.key)) await access.object(reference, limit)
      checkOpen()
      snapshot ??= view.snapshot()
      if (!view.peek(reference.key, snapshot)) await access.object(reference, limit, snapshot)
      checkOpen()
    }
    const tx: Transaction = {
      async read<Read>(reference: Reference<Read>): Promise<Read> {
        checkReference(reference)
        await replicaOf(reference)
        checkOpen()
        const replica = view.peek(reference.key, snapshot) as Replica
        const own = draft.get(reference.key)
        return (own ? own.read(replica) : replica.value) as Read
      },
      update(operations) {
        checkOpen()
        addTo(draft, checkOperations(operations))
      },
    }
    try {
      limit.signal?.throwIfAborted()
      const value = await body(tx)
      const needed = [...draft.values()].filter(({ needsObject }) => needsObject)
      if (needed.length > 0) await Promise.all(needed.map(({ reference }) => replicaOf(reference)))
      limit.signal?.throwIfAborted()
      return finish({ value, effects: this.#effectsOf(draft, snapshot), seen: snapshot?.dots ?? zero })
    } finally {
      isOpen = false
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

  #effectsOf(draft: Draft, snapshot: Snapshot | undefined): Effects | undefined {
    if (draft.size === 0) return undefined
    if (draft.size > limits.maxTransactionObjects) {
      throw new LimitError(
        `The transaction writes ${draft.size} objects, and may write ${limits.maxTransactionObjects}. Split it.`,
      )
    }
    const policy = new Map<BucketId, Dots>()
    const writes: ObjectWrite[] = []
    let bytes = 0
    for (const [key, own] of draft) {
      const bucket = bucketOf(key)
      if (!policy.has(bucket)) policy.set(bucket, this.policyFor(bucket, 'write'))
      const ops = own.prepare(this.#parts.view.peek(key, snapshot))
      const encoded = ops.map((op) => encode(own.reference.type.codec, op))
      bytes += encoded.reduce((sum, { length }) => sum + length + overheadBytes.op, overheadBytes.object)
      writes.push({ key, ops, encoded })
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
