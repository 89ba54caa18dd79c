import { getOrCreate } from '../base/collections.ts'
import { MalformedError } from '../base/errors.ts'
import { idBytes, type Origin, type Principal } from '../base/ids.ts'
import { at, covers, raise, raiseAll } from '../causal/vector.ts'
import type { AnyType, Context, Dot } from '../crdt/data-type.ts'
import { Initial } from '../crdt/operations.ts'
import type { Checkpoint } from './part-body.ts'

/** One transaction, as far as an object needs to know of it. */
export interface Authored extends Dot {
  readonly author: Principal
  readonly time: number
}

export type Observer = (state: unknown, op: unknown, context: Context) => void

/** The author of initial content, which every view shows. */
const nobody = '00'.repeat(idBytes.principal) as Principal

/** The plaintext state of one object. */
export class Replica {
  readonly type: AnyType
  readonly state: unknown
  /** If set, what anyone else wrote is left out. */
  readonly #authors: ReadonlySet<Principal> | undefined
  /** The highest sequence number applied per origin, masked or not, which makes a replay harmless. */
  readonly #applied = new Map<Origin, number>()
  /** Per origin, how many of those show. */
  readonly #shown = new Map<Origin, number>()
  #edition: { read?: { readonly value: unknown } } = {}

  constructor(type: AnyType, authors?: ReadonlySet<Principal>, state: unknown = type.create()) {
    this.type = type
    this.state = state
    this.#authors = authors
  }

  /** The same object until the state changes. */
  get value(): unknown {
    this.#edition.read ??= { value: this.type.read(this.state) }
    return this.#edition.read.value
  }

  /** Another object after each change. */
  get edition(): object {
    return this.#edition
  }

  has(origin: Origin, seq: number): boolean {
    return at(this.#applied, origin) >= seq
  }

  /** Whether this shows all the transactions that an earlier replica of the object did. */
  keeps(earlier: Replica): boolean {
    return covers(this.#shown, earlier.#shown)
  }

  /** Applies one transaction's operations, unless it has been applied. `observe` sees each just before. */
  apply({ author, origin, seq, time }: Authored, ops: readonly unknown[], isMasked = false, observe?: Observer): void {
    if (!raise(this.#applied, origin, seq)) return
    const isShown = !isMasked && !this.#hides(author)
    if (isShown) this.#shown.set(origin, at(this.#shown, origin) + 1)
    for (const [index, op] of ops.entries()) {
      const context = { origin, seq, index, time }
      if (op instanceof Initial) {
        if (!isMasked && op.ops.length > 0) this.applyOne(op, context)
      } else if (isShown) {
        observe?.(this.state, op, context)
        this.applyOne(op, context)
      } else this.type.applyMasked?.(this.state, op, context)
    }
  }

  applyOne(op: unknown, context: Context): void {
    if (op instanceof Initial) this.apply({ author: nobody, origin: op.origin, seq: 1, time: 0 }, op.ops)
    else {
      this.#edition = {}
      this.type.apply(this.state, op, context)
    }
  }

  /** All of it, put down to `author`. */
  save(author: Principal): Checkpoint {
    return [{ author, applied: this.#applied, shown: this.#shown, state: this.type.save(this.state) }]
  }

  /** An author's share that is malformed holds nothing. */
  merge(checkpoint: Checkpoint): void {
    for (const { author, applied, shown, state } of checkpoint) {
      try {
        if (this.#hides(author)) this.type.mergeMasked?.(this.state, state)
        else this.type.merge(this.state, state, (origin, seq) => this.has(origin, seq))
      } catch (error) {
        if (error instanceof MalformedError) continue
        throw error
      }
      raiseAll(this.#applied, applied)
      if (!this.#hides(author)) raiseAll(this.#shown, shown)
      this.#edition = {}
    }
  }

  copy(): Replica {
    const copy = new Replica(this.type, this.#authors, this.type.copy(this.state))
    raiseAll(copy.#applied, this.#applied)
    raiseAll(copy.#shown, this.#shown)
    return copy
  }

  #hides(author: Principal): boolean {
    return this.#authors?.has(author) === false && author !== nobody
  }
}

/** An object as a keeper builds it: one state per author, so that a view can leave some out after pruning too. */
export class SplitReplica extends Replica {
  readonly #shares = new Map<Principal, Replica>()
  readonly #byOrigin = new Map<Origin, Replica>()

  override has(origin: Origin, seq: number): boolean {
    return this.#byOrigin.get(origin)?.has(origin, seq) === true
  }

  override apply(by: Authored, ops: readonly unknown[], isMasked = false): void {
    // Two authors' shares would each hold the same initial content.
    const own = ops.map((op) => (op instanceof Initial ? new Initial(this.type, []) : op))
    this.#shareOf(by.author, [by.origin]).apply(by, own, isMasked)
    for (const op of isMasked ? [] : ops) {
      if (op instanceof Initial) this.#shareOf(nobody, [op.origin]).applyOne(op, { ...by, index: 0 })
    }
  }

  override save(): Checkpoint {
    return [...this.#shares].flatMap(([author, share]) => share.save(author))
  }

  override merge(checkpoint: Checkpoint): void {
    for (const saved of checkpoint) this.#shareOf(saved.author, saved.applied.keys()).merge([saved])
  }

  #shareOf(author: Principal, origins: Iterable<Origin>): Replica {
    const share = getOrCreate(this.#shares, author, () => new Replica(this.type))
    for (const origin of origins) this.#byOrigin.set(origin, share)
    return share
  }
}

/** A way of seeing objects, other than as everybody's writes together. */
export interface Lens {
  /** The same for lenses that show the same. */
  readonly name: string
  create(type: AnyType): Replica
}
