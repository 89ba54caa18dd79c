import { InvalidArgumentError } from '../../base/errors.ts'
import type { Origin } from '../../base/ids.ts'
import type { AnyType, Context } from '../../crdt/data-type.ts'
import { progressType } from '../../crdt/indexes.ts'
import { logType } from '../../crdt/log.ts'
import { type Locate, ObjectReference, Reference } from './references.ts'

/** @internal */
export const mailboxType: AnyType = {
  ...logType,
  name: 'mailbox',
  operations: ['send'],
  describe: (op) => ({ ...(logType as AnyType).describe(op), name: 'send' }),
}

/** Where `tx.send` delivers, and `node.receive` takes from. It reads as every message that has been sent to it. */
export class Mailbox<T> extends Reference<readonly T[]> {
  readonly #locator: (part?: string) => Locate

  /** @internal */
  constructor(name: string, locator: (part?: string) => Locate) {
    super(mailboxType, name, locator())
    this.#locator = locator
  }

  /** @internal */
  progressOf(consumer: string): ObjectReference<ReadonlyMap<Origin, Pick<Context, 'seq' | 'index'>>> {
    // A view must not hide the consumer's own marks.
    const locate: Locate = (type) => ({ key: this.#locator(consumer)(type).key })
    return new ObjectReference(progressType, `${this.name}/${consumer}`, locate)
  }
}

/** @internal */
export function checkMailbox(mailbox: unknown): void {
  if (!(mailbox instanceof Mailbox))
    throw new InvalidArgumentError("That is not a mailbox. Get one from bucket.mailbox('name').")
}
