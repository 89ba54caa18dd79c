import { InvalidArgumentError } from '../../base/errors.ts'
import { increment } from '../../crdt/counter.ts'
import { overWire } from '../../crdt/custom.ts'
import type { Intent } from '../../crdt/data-type.ts'
import { type enableWinsFlagType, setFlag } from '../../crdt/flag.ts'
import { deleteAt, insertAt, move, pushAll } from '../../crdt/list.ts'
import { append, type LogState } from '../../crdt/log.ts'
import { assignAll } from '../../crdt/multi-register.ts'
import { assign, clear } from '../../crdt/register.ts'
import * as removeWins from '../../crdt/remove-wins-set.ts'
import * as addWins from '../../crdt/set.ts'
import { splice, type TextState } from '../../crdt/text.ts'
import { checkCursor, cursorAt, indexOfCursor } from '../../crdt/text-cursor.ts'
import { ObjectReference, type Operation, type Reference } from './references.ts'

/** A whole number. Concurrent increments add up. */
export class CounterReference extends ObjectReference<number> {
  increment(by = 1): Operation {
    return this.operation(increment(by))
  }
}

/** One value. Of concurrent assignments the latest wins. */
export class RegisterReference<T> extends ObjectReference<T | undefined> {
  assign(value: T): Operation {
    return this.operation(assign(value))
  }

  clear(): Operation {
    return this.operation(clear())
  }
}

/** The values that no later assignment has seen, so concurrent ones all stay. */
export class MultiRegisterReference<T> extends ObjectReference<readonly T[]> {
  assign(value: T): Operation {
    return this.operation(assignAll(value))
  }
}

/** True or false, and false at first. */
export class FlagReference extends ObjectReference<boolean> {
  enable(): Operation {
    return this.operation(setFlag(this.ownType as typeof enableWinsFlagType, true))
  }

  disable(): Operation {
    return this.operation(setFlag(this.ownType as typeof enableWinsFlagType, false))
  }
}

/** A set of values. */
export class SetReference<T> extends ObjectReference<ReadonlySet<T>> {
  add(value: T): Operation {
    return this.ownType === addWins.setType ? this.operation(addWins.add(value)) : this.operation(removeWins.add(value))
  }

  addAll(values: Iterable<T>): Operation[] {
    if (typeof values === 'string')
      throw new InvalidArgumentError('addAll would add each letter. Use add, or give an array.')
    return Array.from(values, (value) => this.add(value))
  }

  remove(value: T): Operation {
    return this.ownType === addWins.setType
      ? this.operation(addWins.remove(value))
      : this.operation(removeWins.remove(value))
  }
}

/** Values in an order that respects causality and is the same everywhere. */
export class LogReference<T> extends ObjectReference<readonly T[]> {
  /** Reads as the number of values, without copying them. */
  get length(): Reference<number> {
    return this.derive(({ entries }: LogState) => entries.length, 'length')
  }

  append(value: T): Operation {
    return this.operation(append(value))
  }
}

/** Values in an order that several people can change at once. */
export class ListReference<T> extends ObjectReference<readonly T[]> {
  insert(index: number, ...values: readonly T[]): Operation {
    return this.operation(insertAt(index, values))
  }

  push(...values: readonly T[]): Operation {
    return this.operation(pushAll(values))
  }

  delete(index: number, count = 1): Operation {
    return this.operation(deleteAt(index, count))
  }

  /** `to` is the index that the item has afterwards. */
  move(from: number, to: number): Operation {
    return this.operation(move(from, to))
  }
}

/** A string that several people can edit at once. */
export class TextReference extends ObjectReference<string> {
  /** Reads as the length, without spelling out the text. */
  get length(): Reference<number> {
    return this.derive((state: TextState) => state.length, 'length')
  }

  /** Replaces `count` UTF-16 code units at `index` with `insert`. */
  splice(index: number, count: number, insert = ''): Operation {
    return this.operation(splice(index, count, insert))
  }

  /** Reads as a cursor that sticks to the character on this side of `index`. It means the same on every device. */
  cursorAt(index: number, side: 'before' | 'after' = 'before'): Reference<string> {
    return this.derive((state: TextState) => cursorAt(state, index, side), `cursor ${side} ${index}`)
  }

  /** Reads as the cursor's index, or as undefined until its character has come. */
  indexOf(cursor: string): Reference<number | undefined> {
    checkCursor(cursor)
    return this.derive((state: TextState) => indexOfCursor(state, cursor), `index of ${cursor}`)
  }
}

/** An object of an application's own type. */
export class CustomReference<State, Value, Op> extends ObjectReference<Value> {
  perform(intent: Intent<State, Op>): Operation {
    const checked = (op: Op): unknown => overWire(this.ownType, op)
    return this.operation(
      'op' in intent ? { op: checked(intent.op) } : { prepare: (state: State) => checked(intent.prepare(state)) },
    )
  }
}
