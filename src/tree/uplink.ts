import { deferred, Emitter } from '../base/async.ts'
import { ClosedError, messageOf } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import type { Vector } from '../causal/vector.ts'
import { Backoff, dial, pause } from '../net/dialing.ts'
import { treeProtocol } from '../wire/tree-messages.ts'
import { Session, type SessionParts } from './session.ts'

/** The state of the link to a server. */
export interface LinkStatus {
  /**
   * `delegated` means that the node needs no link, since its group's sync point has one.
   * `disconnected` means that there is no server to try: none was given, or `disconnect` was called.
   */
  readonly state: 'connected' | 'connecting' | 'delegated' | 'disconnected'
  /** An address of the server, while connected. */
  readonly server?: string
  /** How many cores must hold a transaction for it to be stable, while connected. */
  readonly k?: number
  /** How many cores the server reaches, while connected. With fewer than `k`, nothing becomes stable. */
  readonly reachableCores?: number
  /** Why each server that was tried is not the one in use, while connecting. */
  readonly reason?: string
}

/** Each server's addresses. */
export type Servers = readonly (readonly string[])[]

/** Keeps one session with the first of some servers that will have it, and fails over to the next. */
export class Uplink {
  /** Fires when the session or the status changes. */
  readonly changed = new Emitter()
  readonly #parts: SessionParts
  readonly #base: () => Vector
  #own: Servers = []
  #lead: Servers = []
  #isDelegated = false
  #attempts: AbortController | undefined
  #attached: { readonly session: Session; readonly server: string } | undefined
  #reasons = new Map<string, string>()

  constructor(parts: SessionParts, base: () => Vector) {
    this.#parts = parts
    this.#base = base
  }

  get session(): Session | undefined {
    return this.#attached?.session
  }

  get status(): LinkStatus {
    if (this.#attached) return { state: 'connected', server: this.#attached.server, ...this.#attached.session.cluster }
    if (this.#servers().length === 0) return { state: 'disconnected' }
    if (this.#isDelegated) return { state: 'delegated' }
    const reason = [...this.#reasons].map(([server, why]) => `${server}: ${why}`).join('; ')
    return reason ? { state: 'connecting', reason } : { state: 'connecting' }
  }

  /**
   * Leaves the present server for these, each given by its addresses. With none it stays disconnected.
   * Resolves once one has taken the node on, or each has failed once. It keeps trying after that.
   */
  attach(servers: Servers): Promise<void> {
    this.#own = servers
    this.#lead = []
    return this.#restart()
  }

  /** Leaves the present server for these. Those given to `attach` remain as a last resort. */
  prefer(servers: Servers): void {
    this.#lead = servers
    this.#restart()
  }

  /** While it is delegated, it remembers its servers and holds no link. */
  delegate(isDelegated: boolean): void {
    if (isDelegated === this.#isDelegated) return
    this.#isDelegated = isDelegated
    if (this.#servers().length > 0) this.#restart()
  }

  #servers(): Servers {
    return [...this.#lead, ...this.#own]
  }

  #restart(): Promise<void> {
    const servers = this.#isDelegated ? [] : this.#servers()
    this.#attempts?.abort(new ClosedError('the link was dropped'))
    this.#attempts = servers.length > 0 ? new AbortController() : undefined
    this.#attached = undefined
    this.#reasons = new Map()
    const settled = deferred()
    if (this.#attempts === undefined) settled.resolve()
    else this.#run(servers, this.#attempts.signal, settled.resolve).then(settled.resolve, settled.reject)
    // Last, since a listener may restart it again.
    this.changed.emit()
    return settled.promise
  }

  async #run(servers: Servers, signal: AbortSignal, onSettled: () => void): Promise<void> {
    const { clock, random } = this.#parts.environment
    const backoff = new Backoff(random)
    while (!signal.aborted) {
      for (const addresses of servers) {
        const server = addresses[0] as string
        let welcomedAtMs = Number.POSITIVE_INFINITY
        const cause = await this.#hold(addresses, signal, (session) => {
          welcomedAtMs = clock.elapsed()
          this.#attached = { session, server }
          this.changed.emit()
          onSettled()
        }).catch((error: unknown) => error)
        if (signal.aborted) return
        // A server that takes each link and drops it at once must not be hammered.
        if (clock.elapsed() - welcomedAtMs > timing.maxRetryMs) backoff.reset()
        this.#attached = undefined
        this.#reasons.set(server, messageOf(cause))
        this.changed.emit()
        if (signal.aborted) return
      }
      onSettled()
      await pause(clock, backoff.next(), signal)
    }
  }

  /** Resolves to the reason why the session ended. */
  async #hold(
    addresses: readonly string[],
    signal: AbortSignal,
    onWelcome: (session: Session) => void,
  ): Promise<Error> {
    const session = new Session(
      this.#parts,
      await dial(this.#parts.environment, addresses, treeProtocol, signal),
      this.#base(),
    )
    const close = (): void => session.close(signal.reason)
    signal.addEventListener('abort', close)
    if (signal.aborted) close()
    try {
      if ((await session.welcomed) && !signal.aborted) {
        session.received.on(({ type }) => type === 'status' && this.changed.emit())
        onWelcome(session)
      }
      return await session.ended
    } finally {
      signal.removeEventListener('abort', close)
    }
  }
}
