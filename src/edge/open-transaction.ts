import { ClosedError, InvalidArgumentError } from '../base/errors.ts'
import { append } from '../crdt/log.ts'
import { addTo, type Draft } from './draft.ts'
import { checkMailbox, type Mailbox } from './objects/mailbox.ts'
import {
  checkOperations,
  checkReference,
  guarded,
  Operation,
  type Operations,
  type Reader,
  type Reference,
  type Slot,
} from './objects/references.ts'
import { Replica } from './objects/replica.ts'

/** An open transaction. It ends when its callback settles. */
export interface Transaction extends Reader {
  update(operations: Operations): void
  /** Delivers the message if the transaction commits, and with it. */
  send<T>(mailbox: Mailbox<T>, message: T): void
}

export type TransactionBody<Value> = (tx: Transaction) => Value | Promise<Value>

/** @internal What a transaction's callback did. */
interface Ran<Value> {
  readonly value: Value
  readonly draft: Draft
  /** Every object that it read, or that its operations must be prepared against. */
  readonly replicas: ReadonlyMap<Slot, Replica>
}

/** @internal Runs `body` on the snapshot that `replicaOf` gives objects of. They must never change. */
export async function runBody<Value>(
  body: TransactionBody<Value>,
  replicaOf: (reference: Reference<unknown>) => Promise<Replica>,
): Promise<Ran<Value>> {
  if (typeof body !== 'function')
    throw new InvalidArgumentError('transact takes a function, as in transact((tx) => …).')
  const draft: Draft = new Map()
  const replicas = new Map<Slot, Replica>()
  let isOpen = true
  const checkOpen = (): void => {
    if (!isOpen) throw ended()
  }
  const load = async (reference: Reference<unknown>): Promise<void> => {
    if (replicas.has(reference.slot)) return
    const isUnborn = draft.get(reference.key)?.reference.site.birth?.isDue
    replicas.set(reference.slot, isUnborn ? new Replica(reference.type) : await replicaOf(reference))
  }
  const tx: Transaction = {
    async read<Read>(reference: Reference<Read>): Promise<Read> {
      checkReference(reference)
      checkOpen()
      await load(reference)
      checkOpen()
      const replica = replicas.get(reference.slot) as Replica
      const own = draft.get(reference.key)
      return guarded(reference.valueIn(own ? own.check(reference).show(replica) : replica))
    },
    update(operations, ...more: unknown[]) {
      checkOpen()
      if (more.some((one) => one instanceof Operation))
        throw new InvalidArgumentError('Put several operations in one array.')
      addTo(draft, checkOperations(operations))
    },
    send(mailbox, message) {
      checkMailbox(mailbox)
      tx.update(new Operation(mailbox, append(message)))
    },
  }
  let value: Value
  try {
    value = await body(tx)
  } finally {
    isOpen = false
  }
  if (draft.size === 0 && (Array.isArray(value) ? value[0] : value) instanceof Operation) {
    throw new InvalidArgumentError(
      'The transaction returns an operation, which does nothing by itself. Pass it to tx.update.',
    )
  }
  const needed = [...draft.values()].filter(({ needsObject }) => needsObject)
  if (needed.length > 0) await Promise.all(needed.map(({ reference }) => load(reference)))
  return { value, draft, replicas }
}

/** @internal */
export function ended(): ClosedError {
  return new ClosedError('The transaction has ended. Await every use of it inside its callback.')
}
