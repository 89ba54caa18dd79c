import { ignore, type WaitLimit } from '../base/async.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import type { Dot } from '../crdt/data-type.ts'
import { describeOps, encodeOp, renameOp } from '../crdt/operations.ts'
import { dotName } from '../policy/history.ts'
import type { Engine } from './engine.ts'
import type { Masked } from './masked-work.ts'
import { checkReference, type Reference } from './objects/references.ts'
import type { Commit } from './progress.ts'
import type { Effects } from './sealer.ts'
import { report } from './subscriptions.ts'

export interface MaskedOperation {
  /** The object's type, such as `'log'`. */
  readonly type: string
  /** Such as `'append'`. */
  readonly name: string
  /** What was added, assigned, appended or inserted. */
  readonly value: unknown
  isOn(reference: Reference<unknown>): boolean
}

/** What one of this node's transactions wrote in one bucket, and no longer counts. */
export interface MaskedTransaction {
  readonly id: string
  readonly bucket: string
  /** In words, for a person. */
  readonly reason: string
  /** False if the core has pruned what it takes to tell. The transaction may then count, so look before you resubmit it. */
  readonly isCertain: boolean
  readonly operations: readonly MaskedOperation[]
}

/** @internal */
export async function listMasked({ masked }: Engine): Promise<MaskedTransaction[]> {
  await masked.review()
  return masked.list().map(describe)
}

/** @internal */
export function subscribeMasked({ masked, branch }: Engine, listener: (all: MaskedTransaction[]) => void): () => void {
  if (typeof listener !== 'function')
    throw new InvalidArgumentError('subscribeMasked takes a function to call with each list.')
  let last: string | undefined
  const stop = masked.changed.on(() => {
    const all = masked.list()
    const ids = all.map(({ id }) => id).join()
    if (ids === last) return
    last = ids
    try {
      listener(all.map(describe))
    } catch (error) {
      report(branch.environment.clock, error)
    }
  })
  masked.review()
  return stop
}

/** @internal Each is saved together with the mark that it is handled, so a crash cannot lose or double one. */
export function resubmit(engine: Engine, chosen: unknown, limit: WaitLimit): Promise<Commit> {
  const writes = pick(engine, chosen).flatMap((one) => one.writes)
  return engine.transactions.whenChecked(writes, limit, () => commitAgain(engine, chosen))
}

function commitAgain(engine: Engine, chosen: unknown): Commit {
  const { masked, transactions, outbox, progress } = engine
  const { origin, committed } = outbox.lane
  const all = pick(engine, chosen)
  const plans = all.map((one, place) => ({ ...one, dot: dotOf(one), as: { origin, seq: committed + place + 1 } }))
  const planned = new Map(plans.map(({ bucket, dot, as }) => [bucket + dotName(dot.origin, dot.seq), as]))
  const effects = plans.map(({ bucket, writes }) => {
    const rename = ({ origin, seq }: Dot): Dot => {
      const next = planned.get(bucket + dotName(origin, seq)) ?? masked.work.successorOf(bucket, { origin, seq })
      return next ? rename(next) : { origin, seq }
    }
    const again = writes.map(({ key, type, ops }) => {
      const own = ops.map((op) => renameOp(type, op, rename))
      return { key, type, ops: own, encoded: own.map((op) => encodeOp(type, op)) }
    })
    return transactions.effectsOf(again) as Effects
  })
  outbox.checkRoom(effects.reduce((sum, { bytes }) => sum + bytes, 0))
  const marks = plans.map(({ bucket, dot, as }) => masked.work.handle(bucket, dot, as))
  const tickets = marks.map(({ write }, place) =>
    transactions.commit({ ...(effects[place] as Effects), records: [write] }),
  )
  const commit = progress.commit(undefined, tickets.at(-1))
  // The node reports its own failure.
  commit.until('saved').then(() => settle(engine, marks), ignore)
  return commit
}

/** @internal */
export async function discard(engine: Engine, chosen: unknown): Promise<void> {
  const marks = pick(engine, chosen).map((one) => engine.masked.work.handle(one.bucket, dotOf(one), undefined))
  await engine.branch.environment.store.write(marks.map(({ write }) => write))
  await settle(engine, marks)
}

function settle({ masked }: Engine, marks: readonly { saved(): void }[]): Promise<void> {
  for (const { saved } of marks) saved()
  return masked.review()
}

function dotOf({ envelope, seq }: Masked): Dot {
  return { origin: envelope.origin, seq }
}

function pick({ masked }: Engine, chosen: unknown): Masked[] {
  const ids = new Set([chosen].flat().map((one) => (one as MaskedTransaction | undefined)?.id))
  const picked = masked.list().filter(({ id }) => ids.delete(id))
  if (ids.size === 0) return picked
  throw new InvalidArgumentError(
    `The transaction ${quote([...ids][0])} is not masked, or has been handled. Pass some of what node.masked() gives now.`,
  )
}

function describe({ id, bucket, reason, isCertain, writes }: Masked): MaskedTransaction {
  const operations = writes.flatMap(({ key, type, ops }) => {
    const isOn = (reference: Reference<unknown>): boolean => {
      checkReference(reference)
      return reference.key === key
    }
    return describeOps(type, ops).map((described) => ({ type: type.name, ...described, isOn }))
  })
  return { id, bucket, reason, isCertain, operations }
}
