import { abortable, deferred, ignore, Pump, type WaitLimit, withDeadline } from '../base/async.ts'
import type { Cancel } from '../base/clock.ts'
import { ClosedError, InvalidArgumentError, UnavailableError } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import { Backoff, pause } from '../net/dialing.ts'
import type { Engine } from './engine.ts'
import type { Reader, Reference, Slot } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'
import { report, type SubscribeOptions } from './subscriptions.ts'

/** A function over any objects. It must only read, since it is run again and again. */
export type Query<Value> = (tx: Reader) => Value | Promise<Value>

interface Dependency {
  readonly stop: () => void
  /** The edition that the last run read. */
  seen: object | undefined
}

interface Run {
  readonly aborted: AbortController
  /** The objects that it has asked for, with the edition of each that has come. */
  readonly read: Map<Slot, [Reference<unknown>, object | undefined]>
  cancelGivingUp?: Cancel
}

/** @internal Runs a query on one snapshot, and again whenever an object that it read has changed. */
export class LiveView<Value> {
  readonly #engine: Engine
  readonly #query: Query<Value>
  readonly #listener: (value: Value) => void
  readonly #options: SubscribeOptions
  readonly #stopped = new AbortController()
  readonly #runs = new Pump(
    () => this.#run(),
    (error) => this.#report(error),
  )
  readonly #dependencies = new Map<Slot, Dependency>()
  readonly #backoff: Backoff
  readonly #stopListening: () => void
  #last: { readonly value: Value } | undefined
  #current: Run | undefined
  /** How many runs in a row were given up. Each waits longer, or a busy object could starve a slow fetch. */
  #givenUp = 0

  constructor(engine: Engine, query: Query<Value>, listener: (value: Value) => void, options: SubscribeOptions) {
    if (typeof query !== 'function' || typeof listener !== 'function') {
      throw new InvalidArgumentError('A live view takes functions, as in watch((tx) => tx.read(likes), show).')
    }
    this.#engine = engine
    this.#query = query
    this.#listener = listener
    this.#options = options
    this.#backoff = new Backoff(engine.branch.environment.random)
    this.#stopListening = engine.stopped.on(() => {
      if (engine.life.status.error && options.onError) this.#report(engine.life.status.error)
      this.stop()
    })
    this.#runs.request()
  }

  stop(): void {
    this.#stopped.abort(new ClosedError('The live view has been stopped.'))
    this.#current?.cancelGivingUp?.()
    this.#current?.aborted.abort(this.#stopped.signal.reason)
    this.#stopListening()
    for (const { stop } of this.#dependencies.values()) stop()
  }

  async #run(): Promise<void> {
    const { transactions, branch } = this.#engine
    const { signal } = this.#stopped
    if (signal.aborted) return
    const run: Run = { aborted: new AbortController(), read: new Map() }
    const onRead = (reference: Reference<unknown>, replica?: Replica): void => {
      run.read.set(reference.slot, [reference, replica?.edition])
      if (replica && this.#current === run && !signal.aborted) this.#dependOn(reference, replica.edition)
    }
    this.#current = run
    let value: Value
    try {
      value = await transactions.run(
        ({ read }) => this.#query({ read }),
        { signal: run.aborted.signal },
        (outcome) => outcome.value,
        { onRead },
      )
    } catch (error) {
      if (run.aborted.signal.aborted) return
      if (!(error instanceof UnavailableError)) throw error
      // A snapshot can outlive the history that it needs, and a later one will do.
      await pause(branch.environment.clock, this.#backoff.next(), signal)
      return void this.#runs.request()
    } finally {
      run.cancelGivingUp?.()
      this.#current = undefined
      if (!signal.aborted) this.#dependOnly(run)
    }
    this.#givenUp = 0
    this.#backoff.reset()
    if (signal.aborted || (this.#last && Object.is(this.#last.value, value))) return
    this.#last = { value }
    this.#listener(value)
  }

  #dependOnly({ read }: Run): void {
    for (const [slot, { stop }] of this.#dependencies) if (!read.has(slot) && this.#dependencies.delete(slot)) stop()
    for (const [reference, seen] of read.values()) this.#dependOn(reference, seen)
  }

  #dependOn(reference: Reference<unknown>, seen: object | undefined): void {
    const { subscriptions, view } = this.#engine
    const known = this.#dependencies.get(reference.slot)
    if (known) {
      known.seen = seen
      // It may have changed while the query ran.
      const live = view.peek(reference)
      if (live && live.edition !== seen) this.#outdate()
      return
    }
    // A revocation closes the object, and the run that follows reports it.
    const options = { onMasked: this.#options.onMasked, onError: () => this.#outdate() }
    const dependency: Dependency = {
      seen,
      stop: subscriptions.follow(reference, ({ edition }) => edition !== dependency.seen && this.#outdate(), options),
    }
    this.#dependencies.set(reference.slot, dependency)
  }

  /** A run that waits for an object is given up in the end, since the next may not need that one. */
  #outdate(): void {
    this.#runs.request()
    const run = this.#current
    if (run === undefined || run.cancelGivingUp) return
    const { clock } = this.#engine.branch.environment
    const check = (): void => {
      if ([...run.read.values()].every(([, edition]) => edition)) run.cancelGivingUp = clock.after(waitMs, check)
      else {
        this.#givenUp++
        run.aborted.abort(new ClosedError('The live view has begun another run.'))
      }
    }
    const waitMs = timing.outdatedMs * 2 ** Math.min(this.#givenUp, 6)
    run.cancelGivingUp = clock.after(waitMs, check)
  }

  #report(error: unknown): void {
    this.#last = undefined
    if (!this.#stopped.signal.aborted) report(this.#engine.branch.environment.clock, error, this.#options.onError)
  }
}

/** @internal Resolves to the query's first value that is truthy. */
export function until<Value>(engine: Engine, query: Query<Value>, limit: WaitLimit): Promise<NonNullable<Value>> {
  const late = (): Error => new UnavailableError('The condition did not come to hold in time.')
  return withDeadline(engine.branch.environment.clock, limit, late, (signal) => {
    const outcome = deferred<NonNullable<Value>>()
    const view = new LiveView(engine, query, (value) => (value ? outcome.resolve(value) : ignore()), {
      onError: outcome.reject,
    })
    const stopListening = engine.stopped.on(outcome.reject)
    return abortable(outcome.promise, signal).finally(() => {
      stopListening()
      view.stop()
    })
  })
}
