import { abortable, deferred, Emitter, ignore, withDeadline } from '../base/async.ts'
import { ClosedError, messageOf, UnavailableError } from '../base/errors.ts'
import { timing } from '../base/limits.ts'
import type { Vector } from '../causal/vector.ts'
import { Backoff, dial, pause } from '../net/dialing.ts'
import type { Relay } from '../net/network.ts'
import type { Credentials } from '../policy/credentials.ts'
import { type Cluster, type Credential, treeProtocol } from '../wire/tree-messages.ts'
import type { CatchUp } from './pieces.ts'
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
  /** While a long reply is arriving: how many of its journal entries have. */
  readonly catchUp?: CatchUp
  /** Set while uploads wait, since this identity has spent its quota at the server. */
  readonly isOverQuota?: true
  /** Why each server that was tried is not the one in use, while connecting. */
  readonly reason?: string
}

/** Each server's addresses. */
type Servers = readonly (readonly string[])[]

/** @internal Keeps one session with the first of some servers that will have it, fails over to the next, and returns when it can. */
export class Uplink {
  /** Fires when the session or the status changes. */
  readonly changed = new Emitter()
  readonly #parts: SessionParts
  readonly #credentials: Credentials
  readonly #base: () => Vector
  #own: Servers = []
  #lead: Servers = []
  #isDelegated = false
  #attempts: AbortController | undefined
  #attached: { readonly session: Session; readonly server: string } | undefined
  #reasons = new Map<string, string>()

  constructor(parts: SessionParts, credentials: Credentials, base: () => Vector) {
    this.#credentials = credentials
    this.#parts = parts
    this.#base = base
    this.#offerRelays()
  }

  /** The servers that it was last attached to. */
  get own(): Servers {
    return this.#own
  }

  get session(): Session | undefined {
    return this.#attached?.session
  }

  get status(): LinkStatus {
    if (this.#attached) {
      const { cluster, catchUp, isThrottled } = this.#attached.session
      return {
        state: 'connected',
        server: this.#attached.server,
        ...cluster,
        ...(catchUp && { catchUp }),
        ...(isThrottled && { isOverQuota: true }),
      }
    }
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
    // A group carries on when its member disconnects, and may need its relays to.
    if (servers.length > 0) this.#offerRelays()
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

  #offerRelays(): void {
    const own = this.#own
    const at = (addresses: readonly string[]): Relay => ({
      addresses,
      introduction: (signal) => this.#introduction(addresses, own, signal),
    })
    this.#parts.environment.network.setRelays?.({ own: own.map(at), at })
  }

  async #introduction(
    addresses: readonly string[],
    own: Servers,
    signal: AbortSignal,
  ): Promise<(server: string) => Credential> {
    const isNamed = addresses.every((address) => own.flat().includes(address))
    const late = (): Error => new UnavailableError('the token function took too long')
    const token = await withDeadline(
      this.#parts.environment.clock,
      { timeoutMs: timing.waitMs, signal },
      late,
      (stop) => abortable(this.#credentials.tokenFor(addresses[0] as string, isNamed), stop),
    )
    return (server) => this.#credentials.for(server, token)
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
    // It is never reset, or a preferred server that takes the node on and then fails it would be returned to for ever.
    const returns = new Backoff(random, timing.maxReturnMs, timing.minReturnMs)
    while (!signal.aborted) {
      for (let place = 0; place < servers.length; place++) {
        const addresses = servers[place] as readonly string[]
        const server = addresses[0] as string
        const stay = new AbortController()
        let better: Promise<number | undefined> | undefined
        let welcomedAtMs = Number.POSITIVE_INFINITY
        const cause = await this.#hold(addresses, signal, (session) => {
          welcomedAtMs = clock.elapsed()
          this.#attached = { session, server }
          this.changed.emit()
          onSettled()
          better = this.#leaveForBetter(servers.slice(0, place), session, returns, stay.signal)
        }).catch((error: unknown) => error)
        stay.abort(new ClosedError('the link has ended'))
        place = ((await better) ?? place + 1) - 1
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

  /** Tries the preferred servers now and then. Once one is as good as `present`, it ends that and resolves to its place. */
  async #leaveForBetter(
    preferred: Servers,
    present: Session,
    backoff: Backoff,
    signal: AbortSignal,
  ): Promise<number | undefined> {
    const isAsGood = ({ k, reachableCores }: Cluster): boolean =>
      reachableCores >= Math.min(k, present.cluster?.reachableCores ?? 0)
    while (preferred.length > 0 && !signal.aborted) {
      await pause(this.#parts.environment.clock, backoff.next(), signal)
      for (const [place, addresses] of preferred.entries()) {
        let isBetter = false
        const judge = (probe: Session): void => {
          isBetter = isAsGood(probe.cluster as Cluster)
          probe.close(new ClosedError('it was only tried'))
        }
        await this.#hold(addresses, signal, judge).catch(ignore)
        if (!isBetter || signal.aborted) continue
        present.close(new ClosedError('a preferred server is back'))
        return place
      }
    }
    return undefined
  }

  /** Resolves to the reason why the session ended. */
  async #hold(
    addresses: readonly string[],
    signal: AbortSignal,
    onWelcome: (session: Session) => void,
  ): Promise<Error> {
    const introduce = await this.#introduction(addresses, this.#own, signal)
    const link = await dial(this.#parts.environment, addresses, treeProtocol, signal)
    const session = new Session(this.#parts, link, this.#base(), introduce(link.peer))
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
