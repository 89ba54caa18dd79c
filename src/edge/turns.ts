import { Pump } from '../base/async.ts'
import {
  AccessDeniedError,
  ClosedError,
  FullError,
  InvalidArgumentError,
  quote,
  UnavailableError,
} from '../base/errors.ts'
import type { ObjectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { arbitrate, comparePlaces } from '../crdt/arbitration.ts'
import type { Context } from '../crdt/data-type.ts'
import type { Dated } from '../crdt/dated.ts'
import { type LogState, sortedEntries } from '../crdt/log.ts'
import { Backoff, pause } from '../net/dialing.ts'
import type { Engine } from './engine.ts'
import { checkMailbox, type Mailbox } from './objects/mailbox.ts'
import { guarded } from './objects/references.ts'
import type { Transaction } from './open-transaction.ts'
import { report } from './subscriptions.ts'

export type Handler<T> = (tx: Transaction, message: T) => unknown

export interface ReceiveOptions {
  /** Whose progress it is. Each consumer gets every message, and must run on one node at a time. */
  readonly consumer: string
  /** Told of what the handler throws, and of a missing right. Without it, those are thrown as uncaught exceptions. */
  readonly onError?: (error: Error) => void
}

type Progress = ReturnType<Mailbox<unknown>['progressOf']>

/** Per node, the consumers that run on it. */
const running = new WeakMap<Engine, Set<ObjectKey>>()

/** @internal Handles a mailbox's messages one by one. The mark that one is handled commits with its handler's effects. */
export class Consumer<T> {
  readonly #engine: Engine
  readonly #mailbox: Mailbox<T>
  readonly #progress: Progress
  readonly #handler: Handler<T>
  readonly #onError: ReceiveOptions['onError']
  readonly #stopped = new AbortController()
  readonly #rounds = new Pump(
    () => this.#round(),
    (error) => void this.#retry(error),
  )
  readonly #backoff: Backoff
  readonly #stops: readonly (() => unknown)[]

  constructor(engine: Engine, mailbox: Mailbox<T>, handler: Handler<T>, options: ReceiveOptions) {
    const consumer = options?.consumer
    checkMailbox(mailbox)
    if (typeof handler !== 'function' || typeof consumer !== 'string' || consumer.length > limits.maxNameChars) {
      throw new InvalidArgumentError(
        "receive takes a handler and a consumer's name, as in receive(mailbox, (tx, message) => …, { consumer: 'bot' }).",
      )
    }
    const progress = mailbox.progressOf(consumer)
    const keys = running.get(engine) ?? new Set()
    if (keys.has(progress.key))
      throw new InvalidArgumentError(`The consumer ${quote(consumer)} already runs here. Stop it first.`)
    running.set(engine, keys.add(progress.key))
    this.#engine = engine
    this.#mailbox = mailbox
    this.#progress = progress
    this.#handler = handler
    this.#onError = options.onError
    this.#backoff = new Backoff(engine.branch.environment.random)
    const follow = { onError: options.onError }
    this.#stops = [
      engine.subscriptions.follow(mailbox, () => this.#rounds.request(), follow),
      // Or it could be evicted, and the consumer would stall offline.
      engine.subscriptions.follow(progress, () => {}, { onError: () => {} }),
      engine.stopped.on(() => this.stop()),
      () => keys.delete(progress.key),
    ]
  }

  /** A turn that is under way has no effect. */
  stop(): void {
    if (this.#stopped.signal.aborted) return
    this.#stopped.abort(new ClosedError('The consumer has been stopped.'))
    for (const stop of this.#stops) stop()
  }

  async #round(): Promise<void> {
    const pending = await this.#transact(async (tx) => {
      const handled = await tx.read(this.#progress)
      return tx.read(
        this.#mailbox.derive((state: LogState) =>
          sortedEntries(state).filter(({ context }) => !isIn(handled, context)),
        ),
      )
    })
    for (const message of pending) {
      await this.#turn(message, this.#handler).catch((error: unknown) => {
        // The same message may go through later. One that the handler cannot take must not hold up the rest.
        if (this.#stopped.signal.aborted || isPassing(error)) throw error
        report(this.#engine.branch.environment.clock, error, this.#onError)
        return this.#turn(message, () => {})
      })
    }
    this.#backoff.reset()
  }

  #turn({ data, context }: Dated, handler: Handler<T>): Promise<void> {
    const isThere = (state: LogState): boolean =>
      sortedEntries(state).findLast((entry) => arbitrate(entry.context, context) === 0) !== undefined
    return this.#transact(async (tx) => {
      // It may have been masked, or handled elsewhere, since the round began.
      if (isIn(await tx.read(this.#progress), context) || !(await tx.read(this.#mailbox.derive(isThere)))) return
      await handler(tx, guarded(data) as T)
      tx.update(this.#progress.operation({ op: context }))
    })
  }

  #transact<Value>(body: (tx: Transaction) => Promise<Value>): Promise<Value> {
    const { transactions } = this.#engine
    return transactions.run(body, { signal: this.#stopped.signal }, ({ value, effects }) => {
      transactions.commit(effects)
      return value
    })
  }

  async #retry(error: unknown): Promise<void> {
    const { clock } = this.#engine.branch.environment
    const { signal } = this.#stopped
    if (signal.aborted) return
    if (!(error instanceof UnavailableError)) report(clock, error, this.#onError)
    await pause(clock, this.#backoff.next(), signal)
    this.#rounds.request()
  }
}

function isIn(handled: NonNullable<Progress['valueType']>, context: Context): boolean {
  const last = handled.get(context.origin)
  return last !== undefined && comparePlaces(context, last) <= 0
}

function isPassing(error: unknown): boolean {
  return [UnavailableError, AccessDeniedError, FullError].some((kind) => error instanceof kind)
}
