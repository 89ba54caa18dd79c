import { InvalidArgumentError, quote } from '../base/errors.ts'
import type { Dot } from '../crdt/data-type.ts'
import { dotName } from '../policy/history.ts'
import { encode } from '../wire/codec.ts'
import type { Engine } from './engine.ts'
import type { Masked } from './masked-work.ts'
import type { Commit, Ticket } from './progress.ts'
import { checkReference, type Reference } from './references.ts'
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
export function resubmit(engine: Engine, chosen: unknown): Commit {
  const { masked, transactions, outbox, progress } = engine
  const { origin, committed } = outbox.lane
  const all = pick(engine, chosen)
  const renamed = new Map<string, Dot>()
  const effects = all.map(({ envelope, bucket, seq, writes }, place) => {
    const rename = (dot: Dot): Dot =>
      renamed.get(bucket + dotName(dot.origin, dot.seq)) ?? { origin: dot.origin, seq: dot.seq }
    const again = writes.map(({ key, type, ops }) => {
      const own = ops.map((op) => type.rename?.(op, rename) ?? op)
      return { key, type, ops: own, encoded: own.map((op) => encode(type.codec, op)) }
    })
    renamed.set(bucket + dotName(envelope.origin, seq), { origin, seq: committed + place + 1 })
    return transactions.effectsOf(again) as Effects
  })
  outbox.checkRoom(effects.reduce((sum, { bytes }) => sum + bytes, 0))
  let ticket: Ticket | undefined
  for (const [place, { envelope, bucket, seq }] of all.entries()) {
    ticket = transactions.commit({
      ...(effects[place] as Effects),
      records: [masked.work.handle(envelope, bucket, seq)],
    })
  }
  const commit = progress.commit(undefined, ticket)
  commit.until('saved').then(
    () => masked.review(),
    () => {},
  )
  return commit
}

/** @internal */
export async function discard(engine: Engine, chosen: unknown): Promise<void> {
  const { masked, branch, outbox } = engine
  // Marks that are still on their way with a transaction would overwrite these.
  await outbox.flush()
  const writes = pick(engine, chosen).map(({ envelope, bucket, seq }) => masked.work.handle(envelope, bucket, seq))
  await branch.environment.store.write(writes)
  await masked.review()
}

function pick({ masked }: Engine, chosen: unknown): Masked[] {
  const ids = new Set([chosen].flat().map((one) => (one as MaskedTransaction | undefined)?.id))
  const picked = masked.list().filter(({ id }) => ids.delete(id))
  if (ids.size === 0) return picked
  throw new InvalidArgumentError(
    `The transaction ${quote([...ids][0])} is not masked, or has been handled. Pass some of what node.masked() gives now.`,
  )
}

function describe({ id, bucket, reason, writes }: Masked): MaskedTransaction {
  const operations = writes.flatMap(({ key, type, ops }) => {
    const isOn = (reference: Reference<unknown>): boolean => {
      checkReference(reference)
      return reference.key === key
    }
    return ops.map((op) => ({ type: type.name, ...type.describe(op), isOn }))
  })
  return { id, bucket, reason, operations }
}
