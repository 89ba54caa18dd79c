import { getOrCreate } from '../base/collections.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import type { ObjectKey } from '../base/ids.ts'
import { type Intent, uncommitted } from '../crdt/data-type.ts'
import { encodeOp } from '../crdt/operations.ts'
import type { Operation, Reference } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'
import type { ObjectWrite } from './sealer.ts'

/** What an open transaction has done to one object. */
class ObjectDraft {
  readonly reference: Reference<unknown>
  readonly #intents: Intent<unknown, unknown>[] = []
  readonly #ops: unknown[] = []
  /** The object with the first `applied` operations in it. It is made only when something must see them. */
  #own: { readonly replica: Replica; applied: number } | undefined

  constructor(reference: Reference<unknown>) {
    this.reference = reference
  }

  /** Whether `prepare` needs the object. */
  get needsObject(): boolean {
    return this.#intents.some((intent, index) => index >= this.#ops.length && 'prepare' in intent)
  }

  /** Its operations are prepared against one state, so it cannot be seen in two ways. */
  check({ slot, name }: Reference<unknown>): this {
    if (slot === this.reference.slot) return this
    throw new InvalidArgumentError(
      `The transaction has written ${quote(name)} in another view of its bucket. Use one view for it.`,
    )
  }

  add(intent: Intent<unknown, unknown>): void {
    this.#intents.push(intent)
  }

  /** Turns each intent into its operation, against the object as the earlier ones leave it. */
  prepare(replica: Replica | undefined): readonly unknown[] {
    while (this.#ops.length < this.#intents.length) {
      const intent = this.#intents[this.#ops.length] as Intent<unknown, unknown>
      this.#ops.push('op' in intent ? intent.op : intent.prepare(this.#shown(replica as Replica).state))
    }
    return this.#ops
  }

  /** The object with this transaction's operations in it. */
  show(replica: Replica): Replica {
    this.prepare(replica)
    return this.#shown(replica)
  }

  #shown(replica: Replica): Replica {
    if (this.#ops.length === 0) return replica
    this.#own ??= { replica: replica.copy(), applied: 0 }
    const own = this.#own
    for (; own.applied < this.#ops.length; own.applied++) {
      own.replica.applyOne(this.#ops[own.applied], { ...uncommitted, index: own.applied })
    }
    return own.replica
  }
}

/** An open transaction's writes, by object. */
export type Draft = Map<ObjectKey, ObjectDraft>

export function addTo(draft: Draft, operations: readonly Operation[]): Draft {
  for (const { target, intent } of operations)
    getOrCreate(draft, target.key, () => new ObjectDraft(target))
      .check(target)
      .add(intent)
  return draft
}

/** `replicaOf` must give every object that `needsObject`. */
export function writesIn(
  draft: Draft,
  replicaOf: (reference: Reference<unknown>) => Replica | undefined,
): ObjectWrite[] {
  const writes: ObjectWrite[] = []
  for (const own of draft.values()) {
    const { key, type, site } = own.reference
    const ops = own.prepare(replicaOf(own.reference))
    writes.push({ key, type, birth: site.birth, ops, encoded: ops.map((op) => encodeOp(type, op)) })
  }
  return writes
}
