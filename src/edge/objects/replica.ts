import { getOrCreate } from '../../base/collections.ts'
import { MalformedError } from '../../base/errors.ts'
import type { Origin, Principal } from '../../base/ids.ts'
import { at, covers, raise, raiseAll } from '../../causal/vector.ts'
import type { AnyType, Context, Dot } from '../../crdt/data-type.ts'
import { decodeOps, encodeOp, Initial } from '../../crdt/operations.ts'
import type { Checkpoint } from './checkpoint.ts'

/** One transaction, as far as an object needs to know of it. */
interface Authored extends Dot {
  readonly author: Principal
  readonly time: number
}

export type Observer = (state: unknown, op: unknown, context: Context) => void

/**
 * Initial contents that hold what hangs on them and do not show, as only masked or hidden writers have given them. Someone
 * else may yet give the same, and a masked operation cannot be shown again, so the state without them is kept too.
 */
interface Veil {
  readonly initials: Map<Origin, Initial>
  readonly without: unknown
}

/** The plaintext state of one object. */
export class Replica {
  readonly type: AnyType
  #state: unknown
  #veil: Veil | undefined
  /** If set, what anyone else wrote is left out. */
  readonly #authors: ReadonlySet<Principal> | undefined
  /** The highest sequence number applied per origin, masked or not, which makes a replay harmless. */
  readonly #applied = new Map<Origin, number>()
  /** Per origin, how many of those show. */
  readonly #shown = new Map<Origin, number>()
  #edition: { read?: { readonly value: unknown } } = {}

  constructor(type: AnyType, authors?: ReadonlySet<Principal>, state: unknown = type.create()) {
    this.type = type
    this.#state = state
    this.#authors = authors
  }

  get state(): unknown {
    return this.#state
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
    for (let index = 0; index < ops.length; index++) {
      const op = ops[index]
      const context = { origin, seq, index, time }
      if (op instanceof Initial) this.#initialize(op, isShown)
      else if (isShown) {
        observe?.(this.#state, op, context)
        this.applyOne(op, context)
      } else for (const state of this.#states()) this.type.applyMasked?.(state, op, context)
    }
  }

  applyOne(op: unknown, context: Context): void {
    if (op instanceof Initial) this.#initialize(op, true)
    else {
      this.#edition = {}
      this.type.apply(this.#state, op, context)
      if (this.#veil) this.type.apply(this.#veil.without, op, context)
    }
  }

  /** All of it, put down to `author`. */
  save(author: Principal): Checkpoint {
    const state = this.type.save(this.#state)
    return { shares: [{ author, applied: this.#applied, shown: this.#shown, state }], initials: [] }
  }

  /** A share or an initial content that is malformed holds nothing. */
  merge(checkpoint: Checkpoint): void {
    for (const [initial, givers] of initialsIn(this.type, checkpoint)) {
      this.#initialize(
        initial,
        givers.some((giver) => !this.#hides(giver)),
      )
    }
    for (const { author, applied, shown, state: saved } of checkpoint.shares) {
      try {
        for (const state of this.#states()) {
          if (this.#hides(author)) this.type.mergeMasked?.(state, saved)
          else this.type.merge(state, saved, (origin, seq) => this.has(origin, seq))
        }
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
    const copy = new Replica(this.type, this.#authors, this.type.copy(this.#state))
    raiseAll(copy.#applied, this.#applied)
    raiseAll(copy.#shown, this.#shown)
    copy.#veil = this.#veil && { initials: new Map(this.#veil.initials), without: this.type.copy(this.#veil.without) }
    return copy
  }

  #initialize(initial: Initial, isShown: boolean): void {
    const { origin, ops } = initial
    if (ops.length === 0 || this.has(origin, 1)) return
    if (isShown) this.#show(initial)
    else if (this.type.applyMasked && !this.#veil?.initials.has(origin)) {
      this.#veil ??= { initials: new Map(), without: this.#rebuilt() }
      this.#veil.initials.set(origin, initial)
      for (const [index, op] of ops.entries()) this.type.applyMasked(this.#state, op, initial.contextOf(index))
      this.#edition = {}
    }
  }

  #show(initial: Initial): void {
    const { origin, ops } = initial
    const veil = this.#veil
    if (veil?.initials.delete(origin)) {
      this.#state = veil.without
      this.#veil = undefined
      for (const other of veil.initials.values()) this.#initialize(other, false)
    }
    this.#applied.set(origin, 1)
    this.#shown.set(origin, 1)
    for (const [index, op] of ops.entries()) this.applyOne(op, initial.contextOf(index))
  }

  /** Unlike a copy, it does not go on recording a text's deltas. */
  #rebuilt(): unknown {
    const state = this.type.create()
    this.type.merge(state, this.type.save(this.#state), () => false)
    return state
  }

  #states(): unknown[] {
    return this.#veil ? [this.#state, this.#veil.without] : [this.#state]
  }

  #hides(author: Principal): boolean {
    return this.#authors?.has(author) === false
  }
}

function initialsIn(type: AnyType, { initials }: Checkpoint): [Initial, readonly Principal[]][] {
  return initials.flatMap(({ op, givers }): [Initial, readonly Principal[]][] => {
    const [initial] = decodeOps(type, [op]) ?? []
    return initial instanceof Initial ? [[initial, givers]] : []
  })
}

/** An object as a keeper builds it: one state per author, so that a view can leave some out after pruning too. */
export class SplitReplica extends Replica {
  readonly #shares = new Map<Principal, Replica>()
  readonly #byOrigin = new Map<Origin, Replica>()
  readonly #initials = new Map<Origin, { readonly op: Uint8Array; readonly givers: Set<Principal> }>()

  override has(origin: Origin, seq: number): boolean {
    return this.#byOrigin.get(origin)?.has(origin, seq) === true
  }

  override apply(by: Authored, ops: readonly unknown[], isMasked = false): void {
    // Two authors' shares would each hold the same initial content.
    const own = ops.map((op) => (op instanceof Initial ? new Initial(this.type, []) : op))
    this.#shareOf(by.author, [by.origin]).apply(by, own, isMasked)
    for (const op of ops) if (op instanceof Initial) this.#note(op, isMasked ? [] : [by.author])
  }

  override save(): Checkpoint {
    return {
      shares: [...this.#shares].flatMap(([author, share]) => share.save(author).shares),
      initials: [...this.#initials.values()].map(({ op, givers }) => ({ op, givers: [...givers] })),
    }
  }

  override merge(checkpoint: Checkpoint): void {
    for (const [initial, givers] of initialsIn(this.type, checkpoint)) this.#note(initial, givers)
    for (const share of checkpoint.shares) {
      this.#shareOf(share.author, share.applied.keys()).merge({ shares: [share], initials: [] })
    }
  }

  #note(initial: Initial, givers: readonly Principal[]): void {
    const create = () => ({ op: encodeOp(this.type, initial), givers: new Set<Principal>() })
    const known = getOrCreate(this.#initials, initial.origin, create)
    for (const giver of givers) known.givers.add(giver)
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
