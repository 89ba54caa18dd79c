import { abortable, ignore } from '../base/async.ts'
import { asError, ClosedError, StorageError } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import { covers } from '../causal/vector.ts'
import { Backoff, pause } from '../net/dialing.ts'
import type { Environment } from '../platform/environment.ts'
import type { Store } from '../store/store.ts'
import { type CoreSettings, CoreSource } from './core-source.ts'
import { Ledger } from './ledger.ts'

type Reopen = NonNullable<Environment['reopenStore']>

/** After a database has failed, nothing in memory can be trusted to match it, so the core starts afresh. */
export class Reopener {
  /** The last that opened, even if it has failed since. */
  source: CoreSource
  readonly #environment: Environment
  readonly #settings: CoreSettings
  readonly #stopped = new AbortController()
  readonly #running: Promise<void> | undefined
  #obstacle: Error | undefined

  constructor(environment: Environment, settings: CoreSettings, first: CoreSource) {
    this.source = first
    this.#environment = environment
    this.#settings = settings
    this.#running = environment.reopenStore && this.#run(environment.reopenStore)
  }

  /** Why the last opening failed, or else why the store did. */
  get failure(): Error | undefined {
    return this.#obstacle ?? this.source.failure
  }

  /** Resolves once no store that was opened here is open. */
  async stop(): Promise<void> {
    this.#stopped.abort(new ClosedError('the core has stopped'))
    await this.#running
  }

  async #run(reopen: Reopen): Promise<void> {
    const { clock, random } = this.#environment
    const { signal } = this.#stopped
    for (;;) {
      const old = this.source
      await abortable(old.failed, signal).catch(ignore)
      await old.close(old.failure ?? signal.reason)
      await old.store.close()
      for (const backoff = new Backoff(random, timing.maxRetryMs / 5); this.source === old; ) {
        await pause(clock, backoff.next(), signal)
        if (signal.aborted) return
        try {
          this.source = await this.#open(await reopen(signal))
          this.#obstacle = undefined
        } catch (error) {
          if (!signal.aborted) this.#obstacle = asError(error)
        }
      }
    }
  }

  async #open(store: Store): Promise<CoreSource> {
    const { signal } = this.#stopped
    const { id, vector } = this.source.ledger
    // Closing the store ends a wait for its lock.
    const close = (): Promise<void> => store.close()
    signal.addEventListener('abort', close)
    try {
      signal.throwIfAborted()
      const found = await Ledger.peek(store)
      if (found.id !== id || !covers(found.vector, vector)) {
        throw new StorageError(
          'The database has lost transactions that this core had stored, and stamps must not be given twice. Bring back the whole database, or start a new core on an empty one.',
        )
      }
      return await CoreSource.open({ ...this.#environment, store }, this.#settings)
    } catch (error) {
      await close()
      throw error
    } finally {
      signal.removeEventListener('abort', close)
    }
  }
}
