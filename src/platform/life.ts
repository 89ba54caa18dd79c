import { asError, ClosedError } from '../base/errors.ts'
import type { Environment } from './environment.ts'

export async function release({ network, store, discovery, siblings }: Environment): Promise<void> {
  await discovery?.close()
  await network.close()
  await store.close()
  await siblings?.close()
}

/** Releases the environment if `start` fails. */
export async function own<T>(environment: Environment, start: () => Promise<T>): Promise<T> {
  try {
    return await start()
  } catch (error) {
    await release(environment)
    throw error
  }
}

/** Stops a node or server when it is closed, or when its store fails. */
export class Life {
  readonly #environment: Environment
  readonly #name: string
  readonly #stop: (cause: Error) => void
  #failure: Error | undefined
  #closing: Promise<void> | undefined

  constructor(environment: Environment, name: string, stop: (cause: Error) => void) {
    this.#environment = environment
    this.#name = name
    this.#stop = stop
    if (environment.reopenStore === undefined) environment.store.failed.on((failure) => this.fail(failure))
  }

  /** Stops all work, for a fault after which nothing more can be saved. */
  fail(cause: unknown): void {
    this.#failure ??= asError(cause)
    this.#stop(this.#failure)
  }

  get status(): { readonly error?: Error } {
    return this.#failure ? { error: this.#failure } : {}
  }

  /** Throws unless it is running. */
  check(): void {
    if (this.#closing) throw this.#closed()
    if (this.#failure) throw this.#failure
  }

  /** Runs `finish`, then stops and releases the environment even if that failed. Later calls share the first. */
  close(finish: () => Promise<void> = async () => {}): Promise<void> {
    this.#closing ??= finish().finally(() => {
      this.#stop(this.#closed())
      return release(this.#environment)
    })
    return this.#closing
  }

  #closed(): ClosedError {
    return new ClosedError(`The ${this.#name} is closed. Start it again to use it.`)
  }
}
