import { idBytes, type Origin } from '../base/ids.ts'
import { type Codec, decode, encode } from '../wire/codec.ts'

/** A transaction's place among those of its origin, which is one run of one node. */
export interface Dot {
  readonly origin: Origin
  readonly seq: number
}

/** Where an operation stands. (origin, seq, index) is unique within an object. */
export interface Context extends Dot {
  /** The operation's place, from 0, among those of its transaction on this object. */
  readonly index: number
  /** The transaction's hybrid logical time: later than that of all its author had seen. */
  readonly time: number
}

/**
 * The context of an open transaction's operations in its private copy of an object, apart from `index`.
 *
 * A transaction gets its dot only when it commits. An operation that refers to an earlier one of its own transaction
 * therefore names this origin, and `apply` reads that as "the transaction that I belong to".
 */
export const uncommitted = {
  origin: '00'.repeat(idBytes.origin) as Origin,
  seq: 0,
  time: Number.MAX_SAFE_INTEGER,
} as const

/**
 * An operation-based replicated data type.
 *
 * Each operation is applied exactly once, and those of one origin in order. Beyond that the value must depend only on
 * the set of operations applied, even if they were forged, or if some that they saw are missing: one author's
 * operations may be applied, saved and merged apart from the others'. `apply` never throws.
 */
export interface DataType<State, Value, Op> {
  /** Part of the object's identity, so it never changes. */
  readonly name: string
  /** What rules call its operations. */
  readonly operations: readonly string[]
  /** One of `operations`, and what its author passed to it. */
  describe(op: Op): { readonly name: string; readonly value: unknown }
  encode(op: Op): Uint8Array
  /** Throws if the bytes are no operation. Any writer can choose them. */
  decode(bytes: Uint8Array): Op
  create(): State
  /** A copy that shares nothing mutable. */
  copy(state: State): State
  /** Changes `state` in place. */
  apply(state: State, op: Op, context: Context): void
  /** A value that the reader cannot change, and that later operations leave alone. */
  read(state: State): Value
  /** The state, for a checkpoint. */
  save(state: State): Uint8Array
  /**
   * Adds what another replica saved, so that `state` is as if it had applied the operations of both. `has` says which
   * transactions it had applied. Two checkpoints may be concurrent, which is why one cannot simply replace the state.
   * If `saved` is malformed it throws, and changes nothing.
   */
  merge(state: State, saved: Uint8Array, has: (origin: Origin, seq: number) => boolean): void
  /**
   * For a type whose operations hang on earlier ones: applies one that is masked, so that it shows nothing and still
   * holds what hangs on it.
   */
  applyMasked?(state: State, op: Op, context: Context): void
  /** The same for all that another replica saved. */
  mergeMasked?(state: State, saved: Uint8Array): void
  /** For a type whose operations name transactions: the operation after some of those have been submitted again. */
  rename?(op: Op, renamed: Rename): Op
  /** For a type that can be undone. Each history of one object has a recorder of its own. */
  recorder?(): Recorder<State, Op>
}

/** As methods, so that any data type is an `AnyType`. */
interface Undoing<State, Op> {
  record(state: State, op: Op, context: Context): Reversal<State, Op>
  reverse(state: State): readonly Op[]
}

export type Rename = (dot: Dot) => Dot

/**
 * Called just before one of this node's operations is applied to `state`. That includes the operations that its own
 * reversals gave, as the same objects, so it can follow what has taken whose place. It must not rely on `context.time`.
 */
export type Recorder<State, Op> = Undoing<State, Op>['record']

/**
 * The operations that take one back in `state`, as it is by then, and leave other people's work alone. They are applied
 * in order. There are none if nothing is left to take back. It is called once, and leaves `state` unchanged.
 */
export type Reversal<State, Op> = Undoing<State, Op>['reverse']

/**
 * What the author asked for. Building one checks its arguments and captures them.
 *
 * A blind intent is its operation, and needs no copy of the object. Any other is prepared against the author's view,
 * which it leaves unchanged; it throws if it does not fit that view.
 */
export type Intent<State, Op> = { readonly op: Op } | { prepare(state: State): Op }

export type AnyType = DataType<unknown, unknown, unknown>

/** @internal A built-in type's `encode` and `decode`. */
export function inBinary<Op>(codec: Codec<Op>): Pick<DataType<unknown, unknown, Op>, 'encode' | 'decode'> {
  return { encode: (op) => encode(codec, op), decode: (bytes) => decode(codec, bytes) }
}
