import { Emitter } from '../base/async.ts'
import { bucketOf, type ObjectKey } from '../base/ids.ts'
import type { Dots, Vector } from '../causal/vector.ts'
import { interestIn, type PermitSource } from '../policy/permits.ts'
import { type Answer, type Call, declined } from '../wire/call-messages.ts'
import type { Permit } from '../wire/permit.ts'
import type { Fetched, FetchRequest, Refusal } from '../wire/tree-messages.ts'
import { Exchange } from './exchange.ts'
import type { Intake, Upstream } from './intake.ts'
import type { Mirror } from './mirror.ts'
import type { Uplink } from './uplink.ts'

interface DirectParts {
  readonly mirror: Mirror
  readonly intake: Intake
  readonly uplink: Uplink
  readonly permits: PermitSource
  readonly onRefused: ((refusal: Refusal) => void) | undefined
}

/** The upstream of a mirror that hangs straight under a server. */
export class Direct implements Upstream {
  readonly accepted = new Emitter<Dots>()
  /** Fires when an exchange starts on a new session. */
  readonly started = new Emitter()
  readonly #parts: DirectParts
  #enabled = true
  #following: { readonly exchange: Exchange; readonly fed: Set<ObjectKey> } | undefined

  constructor(parts: DirectParts) {
    this.#parts = parts
    parts.uplink.changed.on(() => this.#align())
  }

  get fed(): ReadonlySet<ObjectKey> | undefined {
    return this.#following?.fed
  }

  get isHopeful(): boolean {
    return this.#parts.uplink.status.state !== 'disconnected'
  }

  /** While it is off, the session serves fetches but neither pushes nor advances. */
  enable(enabled: boolean): void {
    this.#enabled = enabled
    this.#align()
  }

  watch(keys: readonly ObjectKey[], permits: readonly Permit[]): void {
    if (this.#following === undefined) return
    const interest = interestIn(keys, this.#parts.permits)
    this.#following.exchange.watch({ keys, permits: [...interest.permits, ...permits] })
  }

  unwatch(keys: readonly ObjectKey[]): void {
    this.#following?.exchange.unwatch(keys)
  }

  seek(goal: Vector, dots: Dots): void {
    this.#following?.exchange.seek(goal, dots)
  }

  async call(call: Call): Promise<Answer> {
    return this.#parts.uplink.session?.call(call) ?? declined('there is no server link')
  }

  track(dots: Dots): void {
    if (dots.size > 0) this.#following?.exchange.track(dots)
  }

  async fetch(since: ReadonlyMap<ObjectKey, Vector>, atLeast: Vector, version?: Vector): Promise<readonly Fetched[]> {
    const { session } = this.#parts.uplink
    return session ? [await session.fetch(this.request(since, atLeast, version))] : []
  }

  request(since: ReadonlyMap<ObjectKey, Vector>, atLeast: Vector, version: Vector | undefined): FetchRequest {
    const buckets = new Set([...since.keys()].map(bucketOf))
    return {
      since,
      atLeast,
      version,
      permits: new Map([...buckets].map((bucket) => [bucket, this.#parts.permits.for(bucket)])),
    }
  }

  #align(): void {
    const { mirror, intake, uplink, permits, onRefused } = this.#parts
    const session = this.#enabled ? uplink.session : undefined
    if (session === this.#following?.exchange.session) return
    this.#following?.exchange.stop()
    this.#following = undefined
    if (session === undefined) return
    const fed = new Set<ObjectKey>()
    const exchange = new Exchange(session, mirror, {
      base: mirror.base,
      interest: interestIn(mirror.cache.keys(), permits),
      onAdvance: (advance) => intake.deliver({ advance, fed }),
      onAccepted: (dots) => this.accepted.emit(dots),
      onRefused,
    })
    this.#following = { exchange, fed }
    this.started.emit()
  }
}
