import { MalformedError } from '../base/errors.ts'
import type { Origin } from '../base/ids.ts'
import { at, raise, raiseAll } from '../causal/vector.ts'
import type { AnyType } from '../crdt/types.ts'
import type { Checkpoint } from './part-body.ts'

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

  save(): Checkpoint {
    return { applied: this.#applied, state: this.type.save(this.state) }
  }

  /** One that is malformed holds nothing. */
  merge({ applied, state }: Checkpoint): void {
    try {
      this.type.merge(this.state, state, (origin, seq) => this.has(origin, seq))
    } catch (error) {
      if (error instanceof MalformedError) return
      throw error
    }
    raiseAll(this.#applied, applied)
    this.#value = undefined
  }

  copy(): Replica {
    return new Replica(this.type, this.type.copy(this.state), new Map(this.#applied))
  }
}
