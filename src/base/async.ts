import type { Clock } from './clock.ts'

export interface Deferred<T> {
  readonly promise: Promise<T>
  resolve(value: T): void
  reject(error: unknown): void
}

/** A promise to settle from outside. Nobody has to be waiting when it rejects. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void
  let reject!: (error: unknown) => void
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue
    reject = onError
  })
  promise.catch(ignore)
  return { promise, resolve, reject }
}

/** For a failure that is reported elsewhere. */
export function ignore(): void {}

/** Rejects with the signal's reason if it aborts first. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return work
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason)
    if (signal.aborted) abort()
    else signal.addEventListener('abort', abort, { once: true })
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}

/** Runs `work` with a signal that aborts when `signal` does, or with `timedOut()` after `timeoutMs`. */
export async function withDeadline<T>(
  clock: Clock,
  { timeoutMs, signal }: WaitLimit,
  timedOut: () => Error,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted()
  const attempt = new AbortController()
  const stop = (): void => attempt.abort(signal?.reason)
  signal?.addEventListener('abort', stop)
  const stopTimer = timeoutMs === undefined ? ignore : clock.after(timeoutMs, () => attempt.abort(timedOut()))
  try {
    return await work(attempt.signal)
  } finally {
    stopTimer()
    signal?.removeEventListener('abort', stop)
  }
}

/** Runs tasks one at a time, in the order given. */
export class Serial {
  #last: Promise<unknown> = Promise.resolve()

  run<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.#last.then(task)
    this.#last = result.catch(ignore)
    return result
  }
}

/** Runs `task` when asked, never twice at once. Requests made during a run share the next one. */
export class Pump {
  readonly #task: () => Promise<void>
  readonly #onError: (error: unknown) => void
  #requested = false
  #running: Promise<void> | undefined

  constructor(task: () => Promise<void>, onError: (error: unknown) => void) {
    this.#task = task
    this.#onError = onError
  }

  /** Resolves once nothing is left to run. */
  request(): Promise<void> {
    this.#requested = true
    this.#running ??= Promise.resolve().then(() => this.#run())
    return this.#running
  }

  async #run(): Promise<void> {
    while (this.#requested) {
      this.#requested = false
      await this.#task().catch(this.#onError)
    }
    this.#running = undefined
  }
}

export class Emitter<T = void> {
  readonly #listeners = new Set<(event: T) => void>()

  /** Returns the function that stops listening. */
  on(listener: (event: T) => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  emit(event: T): void {
    if (this.#listeners.size === 0) return
    for (const listener of [...this.#listeners]) if (this.#listeners.has(listener)) listener(event)
  }
}

export interface WaitLimit {
  readonly timeoutMs?: number | undefined
  readonly signal?: AbortSignal | undefined
}

/** Lets callers wait for a condition over state whose owner says when it changed. */
export class Condition extends Emitter {
  readonly #clock: Clock
  #failure: Error | undefined

  constructor(clock: Clock) {
    super()
    this.#clock = clock
  }

  /** Resolves to true once `holds` does, or to false when the time is up. Rejects if `holds` throws. */
  async until(holds: () => boolean, { timeoutMs, signal }: WaitLimit = {}): Promise<boolean> {
    signal?.throwIfAborted()
    const outcome = deferred<boolean>()
    const check = (): void => {
      try {
        if (holds()) outcome.resolve(true)
        else if (this.#failure) outcome.reject(this.#failure)
      } catch (error) {
        outcome.reject(error)
      }
    }
    if (holds()) return true
    if (this.#failure) throw this.#failure
    const stopListening = this.on(check)
    const stopTimer = timeoutMs === undefined ? ignore : this.#clock.after(timeoutMs, () => outcome.resolve(false))
    try {
      return await abortable(outcome.promise, signal)
    } finally {
      stopListening()
      stopTimer()
    }
  }

  /** Resolves at the next change, or when the time is up. */
  async next(limit: WaitLimit): Promise<void> {
    let changed = false
    const stopListening = this.on(() => {
      changed = this.#failure === undefined
    })
    await this.until(() => changed, limit).finally(stopListening)
  }

  /** Rejects every present and future wait whose condition does not hold. */
  fail(error: Error): void {
    this.#failure ??= error
    this.emit()
  }
}
