import type { Origin } from '../base/ids.ts'
import { at, raise } from '../causal/vector.ts'
import type { AnyType } from './references.ts'

/** The plaintext state of one object. */
export class Replica {
  readonly type: AnyType
  readonly state: unknown
  /** The highest sequence number applied per origin, which makes a replay harmless. */
  readonly #applied: Map<Origin, number>
  #value: { readonly is: unknown } | undefined

  constructor(type: AnyType, state: unknown = type.create(), applied = new Map<Origin, number>()) {
    this.type = type
    this.state = state
    this.#applied = applied
  }

  /** The same object until the state changes. */
  get value(): unknown {
    this.#value ??= { is: this.type.read(this.state) }
    return this.#value.is
  }

  has(origin: Origin, seq: number): boolean {
    return at(this.#applied, origin) >= seq
  }

  /** Applies one transaction's operations, unless it has been applied. */
  apply(origin: Origin, seq: number, time: number, ops: readonly unknown[]): void {
    if (!raise(this.#applied, origin, seq)) return
    this.#value = undefined
    for (const [index, op] of ops.entries()) this.type.apply(this.state, op, { origin, seq, index, time })
  }

  copy(): Replica {
    return new Replica(this.type, this.type.copy(this.state), new Map(this.#applied))
  }
}
