import { InvalidArgumentError } from '../base/errors.ts'
import type { ObjectKey } from '../base/ids.ts'
import { counterType, increment } from '../crdt/counter.ts'
import type { AnyType, Intent } from '../crdt/data-type.ts'
import { append, logType } from '../crdt/log.ts'
import { assign, registerType } from '../crdt/register.ts'
import { add, remove, setType } from '../crdt/set.ts'
import { splice, textType } from '../crdt/text.ts'
import type { Lens } from './replica.ts'

/** @internal Gives the key of the object of this type. The type is part of it, so no object is ever read as another type. */
export type Locate = (type: string) => { readonly key: ObjectKey; readonly lens?: Lens | undefined }

/** @internal An object under a lens. With none, it is the object's key. */
export type Slot = string

/** Names an object that reads as a `Value`, and builds its operations. Objects need no creating. */
export class Reference<Value> {
  /** Only carries the type. */
  declare readonly valueType?: Value
  readonly name: string
  /** @internal */
  readonly key: ObjectKey
  /** @internal */
  readonly type: AnyType
  /** @internal */
  readonly lens: Lens | undefined
  /** @internal */
  readonly slot: Slot

  /** @internal */
  constructor(type: AnyType, name: string, locate: Locate) {
    this.type = type
    this.name = name
    const { key, lens } = locate(type.name)
    this.key = key
    this.lens = lens
    this.slot = lens ? key + lens.name : key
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

/** A whole number. Concurrent increments add up. */
export class CounterReference extends Reference<number> {
  /** @internal */
  constructor(name: string, locate: Locate) {
    super(counterType, name, locate)
  }

  increment(by = 1): Operation {
    return new Operation(this, increment(by))
  }
}

/** One JSON value. Of concurrent assignments the latest wins. */
export class RegisterReference<T> extends Reference<T | undefined> {
  /** @internal */
  constructor(name: string, locate: Locate) {
    super(registerType, name, locate)
  }

  assign(value: T): Operation {
    return new Operation(this, assign(value))
  }
}

/** A set of JSON values. An addition wins over a concurrent removal. */
export class SetReference<T> extends Reference<ReadonlySet<T>> {
  /** @internal */
  constructor(name: string, locate: Locate) {
    super(setType, name, locate)
  }

  add(value: T): Operation {
    return new Operation(this, add(value))
  }

  remove(value: T): Operation {
    return new Operation(this, remove(value))
  }
}

/** JSON values in an order that respects causality and is the same everywhere. */
export class LogReference<T> extends Reference<readonly T[]> {
  /** @internal */
  constructor(name: string, locate: Locate) {
    super(logType, name, locate)
  }

  append(value: T): Operation {
    return new Operation(this, append(value))
  }
}

/** A string that several people can edit at once. */
export class TextReference extends Reference<string> {
  /** @internal */
  constructor(name: string, locate: Locate) {
    super(textType, name, locate)
  }

  /** Replaces `count` UTF-16 code units at `index` with `insert`. */
  splice(index: number, count: number, insert = ''): Operation {
    return new Operation(this, splice(index, count, insert))
  }
}

export function checkReference(reference: unknown): void {
  if (!(reference instanceof Reference)) {
    throw new InvalidArgumentError("That is not a reference. Get one from a bucket, as in bucket.counter('likes').")
  }
}

export function checkOperations(operations: Operation | readonly Operation[]): readonly Operation[] {
  const all: readonly unknown[] = Array.isArray(operations) ? [...operations] : [operations]
  if (all.every((operation) => operation instanceof Operation)) return all
  throw new InvalidArgumentError('That is not an operation. Get one from a reference, as in likes.increment(1).')
}
