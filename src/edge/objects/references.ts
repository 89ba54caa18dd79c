import { InvalidArgumentError } from '../../base/errors.ts'
import type { ObjectKey } from '../../base/ids.ts'
import type { AnyType, Intent } from '../../crdt/data-type.ts'
import { Initial } from '../../crdt/operations.ts'
import type { Lens, Replica } from './replica.ts'

/** @internal Where an object lies inside a map. */
interface Nest {
  /** The outermost map's type. */
  readonly root: AnyType
  /** The key and the type's name of each entry on the way to it. */
  readonly path: readonly string[]
  lift(intent: Intent<unknown, unknown>): Intent<unknown, unknown>
  stateIn(root: unknown): unknown
}

/** @internal Where an object is. Its type is part of its key, so no object is ever read as another type. */
export interface Site {
  readonly key: ObjectKey
  readonly lens?: Lens | undefined
  readonly nest?: Nest | undefined
  /** True while nothing can have been written to it, anywhere. */
  readonly birth?: { isDue: boolean } | undefined
}

/** @internal */
export type Locate = (type: AnyType) => Site

/** @internal An object under a lens. With none, it is the object's key. */
export type Slot = string

/** Names something that reads as a `Value`. */
export class Reference<Value> {
  /** Only carries the type. */
  declare readonly valueType?: Value
  readonly name: string
  /** @internal */
  readonly site: Site
  /** @internal */
  readonly key: ObjectKey
  /** @internal The type of the object that has this key, which for an entry of a map is the map. */
  readonly type: AnyType
  /** @internal */
  readonly slot: Slot
  /** @internal */
  readonly ownType: AnyType
  readonly #select: ((state: never) => unknown) | undefined
  /** The same for references that select the same. */
  readonly #reading: unknown

  /** @internal */
  constructor(type: AnyType, name: string, locate: Locate, select?: (state: never) => Value, reading?: string) {
    const site = locate(type)
    this.name = name
    this.site = site
    this.key = site.key
    this.type = site.nest?.root ?? type
    this.slot = site.lens ? site.key + site.lens.name : site.key
    this.ownType = type
    this.#select = select
    this.#reading = reading ?? select
  }

  /** Whether both read the same thing, however each was built. */
  equals(other: Reference<unknown>): boolean {
    return (
      other instanceof Reference &&
      this.slot === other.slot &&
      this.#reading === other.#reading &&
      JSON.stringify(this.site.nest?.path) === JSON.stringify(other.site.nest?.path)
    )
  }

  /** @internal It may be a byte array that the replica holds, so pass it through `guarded`. */
  valueIn(replica: Replica): Value {
    const { nest } = this.site
    if (nest === undefined && this.#select === undefined) return replica.value as Value
    const state = nest ? nest.stateIn(replica.state) : replica.state
    return (this.#select ? this.#select(state as never) : this.ownType.read(state)) as Value
  }

  /** @internal Another reading of the same object. One that an application can get needs a name, for `equals`. */
  derive<State, Derived>(select: (state: State) => Derived, reading?: string): Reference<Derived> {
    return new Reference(this.ownType, this.name, () => this.site, select, reading)
  }
}

/** Names an object, and builds its operations. Objects need no creating. */
export class ObjectReference<Value> extends Reference<Value> {
  /**
   * Gives the object the content that these operations of its own would give an empty one. However many devices do so
   * with the same operations, and whenever, there is one copy, and it comes before every other write.
   */
  initialize(operations: Operations): Operation {
    const all = checkOperations(operations)
    if (
      this.site.nest ||
      all.some(({ target, intent }) => target.key !== this.key || ('op' in intent && intent.op instanceof Initial))
    ) {
      throw new InvalidArgumentError(
        "Initial content is made of the object's own operations. For an entry of a map, initialize the outermost map.",
      )
    }
    return new Operation(this, {
      op: Initial.from(
        this.type,
        all.map(({ intent }) => intent),
      ),
    })
  }

  /** @internal */
  operation<State, Op>(intent: Intent<State, Op>): Operation {
    return new Operation(this, this.site.nest?.lift(intent) ?? intent)
  }
}

/** A change to one object. It does nothing until it is passed to `update`, and can be passed more than once. */
export class Operation {
  readonly target: Reference<unknown>
  /** @internal */
  readonly intent: Intent<unknown, unknown>

  /** @internal */
  constructor(target: Reference<unknown>, intent: Intent<unknown, unknown>) {
    this.target = target
    this.intent = intent
  }
}

export interface Reader {
  /** The object's value in the transaction's snapshot, with its own writes. The first read fixes the snapshot. */
  read<Value>(reference: Reference<Value>): Promise<Value>
}

/** One operation, or an array of them and of such arrays. */
export type Operations = Operation | readonly (Operation | readonly Operation[])[]

/** @internal A byte array cannot be frozen, so each reader gets its own. */
export function guarded<Value>(value: Value): Value {
  return value instanceof Uint8Array ? (value.slice() as Value) : value
}

/** @internal */
export function checkReference(reference: unknown): void {
  if (!(reference instanceof Reference)) {
    throw new InvalidArgumentError("That is not a reference. Get one from a bucket, as in bucket.counter('likes').")
  }
}

/** @internal */
export function checkOperations(operations: Operations): readonly Operation[] {
  const given: readonly unknown[] = Array.isArray(operations) ? operations : [operations]
  const all = given.some(Array.isArray) ? given.flat() : [...given]
  if (all.every((operation) => operation instanceof Operation)) return all
  throw new InvalidArgumentError(
    "That is not an operation. Get one from a reference, as in likes.increment(1) or map.register('key').assign(1).",
  )
}
