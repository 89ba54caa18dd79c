import { getOrCreate } from '../base/collections.ts'
import { MalformedError } from '../base/errors.ts'
import type { Origin, Principal } from '../base/ids.ts'
import { at, covers, raise, raiseAll } from '../causal/vector.ts'
import type { AnyType, Dot } from '../crdt/data-type.ts'
import type { Checkpoint } from './part-body.ts'

/** One transaction, as far as an object needs to know of it. */
export interface Authored extends Dot {
  readonly author: Principal
  readonly time: number
}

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
  #value: { readonly is: unknown } | undefined

  constructor(type: AnyType, authors?: ReadonlySet<Principal>, state: unknown = type.create()) {
    this.type = type
    this.state = state
    this.#authors = authors
  }

  /** The same object until the state changes. */
  get value(): unknown {
    this.#value ??= { is: this.type.read(this.state) }
    return this.#value.is
  }

  has(origin: Origin, seq: number): boolean {
    return at(this.#applied, origin) >= seq
  }

  /** Whether this shows all the transactions that an earlier replica of the object did. */
  keeps(earlier: Replica): boolean {
    return covers(this.#shown, earlier.#shown)
  }

  /** Applies one transaction's operations, unless it has been applied. */
  apply({ author, origin, seq, time }: Authored, ops: readonly unknown[], isMasked = false): void {
    if (!raise(this.#applied, origin, seq)) return
    const { type, state } = this
    if (isMasked || this.#hides(author)) {
      for (const [index, op] of ops.entries()) type.applyMasked?.(state, op, { origin, seq, index, time })
      return
    }
    this.#value = undefined
    this.#shown.set(origin, at(this.#shown, origin) + 1)
    for (const [index, op] of ops.entries()) type.apply(state, op, { origin, seq, index, time })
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
      this.#value = undefined
    }
  }

  copy(): Replica {
    const copy = new Replica(this.type, this.#authors, this.type.copy(this.state))
    raiseAll(copy.#applied, this.#applied)
    raiseAll(copy.#shown, this.#shown)
    return copy
  }

  #hides(author: Principal): boolean {
    return this.#authors?.has(author) === false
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
    this.#shareOf(by.author, [by.origin]).apply(by, ops, isMasked)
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
