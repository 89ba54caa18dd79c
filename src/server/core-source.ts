import { Condition } from '../base/async.ts'
import { asError, UnavailableError } from '../base/errors.ts'
import { type BucketId, bucketOf, type ObjectKey, type Origin } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import { at, covers, type Dots, join, raise, type Vector } from '../causal/vector.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Environment } from '../platform/environment.ts'
import type { Admission } from '../policy/admission.ts'
import type { Found, Sink } from '../store/journal.ts'
import type { Store } from '../store/store.ts'
import { Checks } from '../tree/branch.ts'
import { type Answer, type Call, declined } from '../wire/call-messages.ts'
import { coveredBy, dotsOf, type Envelope } from '../wire/envelope.ts'
import { type Cluster, type Fetched, type FetchRequest, nothingFetched } from '../wire/tree-messages.ts'
import type { Gate } from './gate.ts'
import { Hub } from './hub.ts'
import { Ledger } from './ledger.ts'
import { type Procedure, Procedures } from './procedures.ts'
import { answerQuery } from './queries.ts'
import { Replication } from './replication.ts'
import type { Source } from './source.ts'
import { Stabiliser } from './stabiliser.ts'
import { Upkeep } from './upkeep.ts'

export interface CoreSettings {
  readonly k: number
  readonly retentionMs: number
  readonly procedures: ReadonlyMap<string, Procedure>
  readonly identity: Identity
  readonly gate: Gate
}

/** A core on one opening of its store. It serves the ledger, as far as that is stable. */
export class CoreSource implements Source {
  readonly hub: Hub
  readonly replication: Replication
  readonly ledger: Ledger
  readonly upkeep: Upkeep
  readonly store: Store
  /** Resolves once the store has failed. */
  readonly failed: Promise<Error>
  readonly #checks: Checks
  readonly #stabiliser: Stabiliser
  readonly #procedures: Procedures
  readonly #k: number
  readonly #grew: Condition
  readonly #stopKeepingTime: () => void

  private constructor(environment: Environment, ledger: Ledger, stabiliser: Stabiliser, settings: CoreSettings) {
    const { k, retentionMs, procedures, identity, gate } = settings
    const checks = new Checks(environment)
    const hub = new Hub({ environment, checks, gate, source: this })
    this.hub = hub
    this.ledger = ledger
    this.store = environment.store
    this.failed = new Promise((resolve) => this.store.failed.on(resolve))
    this.replication = new Replication(environment, checks.verifier, ledger, stabiliser)
    this.#checks = checks
    this.#stabiliser = stabiliser
    this.#procedures = new Procedures({ environment, identity, ledger, verifier: checks.verifier }, procedures)
    this.upkeep = new Upkeep({
      environment,
      ledger,
      stabiliser,
      retentionMs,
      horizon: this.replication.horizon,
      askKeeper: (...ask) => hub.askKeeper(...ask),
    })
    this.#k = k
    this.#grew = new Condition(environment.clock)
    ledger.recorded.on(({ dots, buckets }) => {
      hub.accepted(dots)
      hub.review(buckets, [])
      this.#grew.emit()
    })
    stabiliser.advanced.on(({ entries, covered }) => hub.publish(entries, covered))
    stabiliser.jumped.on(() => hub.dismissAll(new UnavailableError('this core is catching up')))
    this.replication.changed.on(() => hub.sendStatus())
    this.#stopKeepingTime = checks.serverClock.lead(() => hub.sendStatus())
  }

  static async open(environment: Environment, settings: CoreSettings): Promise<CoreSource> {
    const ledger = await Ledger.open(environment)
    const source = new CoreSource(
      environment,
      ledger,
      await Stabiliser.open(environment.store, ledger, settings.k),
      settings,
    )
    try {
      await source.replication.start()
      await source.hub.listen()
      if (source.failure) throw source.failure
      return source
    } catch (error) {
      await source.close(asError(error))
      throw error
    }
  }

  get failure(): Error | undefined {
    return this.store.failure
  }

  get base(): Vector {
    return this.#stabiliser.vector
  }

  get dots(): Dots {
    return this.ledger.dots
  }

  get time(): number {
    return this.ledger.time
  }

  get cluster(): Cluster {
    return {
      k: this.#k,
      reachableCores: 1 + this.replication.peers.all.filter(({ status }) => status.connected).length,
    }
  }

  /** Holding it is enough. The client's base was stable at some core, though this one may never hear so. */
  reach(vector: Vector): Promise<boolean> {
    // A core that began from a pruned journal holds less than its own base at first.
    const isHeld = (): boolean => covers(this.ledger.vector, vector) && covers(this.ledger.vector, this.base)
    return this.#grew.until(isHeld, { timeoutMs: timing.reachMs })
  }

  admission(bucket: BucketId): Admission | undefined {
    return this.ledger.admission(bucket)
  }

  holds(): boolean {
    return true
  }

  /** A core keeps everything. */
  want(): void {}

  read(since: ReadonlyMap<ObjectKey, Vector>, through: Vector, sink: Sink): Promise<Found> {
    return this.ledger.journal.read({ since, through: () => through, version: through }, sink)
  }

  async fetch(request: FetchRequest, sink: Sink): Promise<Fetched> {
    if (!(await this.reach(request.atLeast))) return nothingFetched
    const reached = join(this.base, request.atLeast)
    const since = new Map<ObjectKey, Vector>()
    const denied: ObjectKey[] = []
    for (const [key, had] of request.since) {
      if (this.#checks.permitChecker.opens(request, key, this.admission(bucketOf(key)))) since.set(key, had)
      else denied.push(key)
    }
    const query = { since, through: () => reached, version: request.version ?? request.atLeast }
    const { entries, pruned } = await this.ledger.journal.read(query, sink)
    const through = new Map([...since.keys()].filter((key) => !pruned.has(key)).map((key) => [key, reached]))
    return { entries, through, denied, pruned: [...pruned] }
  }

  async call(call: Call): Promise<Answer> {
    if (call.type === 'base') return { type: 'later', base: this.base }
    if (call.type !== 'procedure') return answerQuery(this.ledger, this.#checks.permitChecker, call)
    if (!(await this.reach(call.base))) return declined('the core lacks transactions that the caller has seen')
    return this.#procedures.answer(call, this.base)
  }

  async accept(envelopes: readonly Envelope[]): Promise<void> {
    this.track(dotsOf(coveredBy(this.ledger.dots, envelopes)))
    for (const refusal of await this.ledger.accept(envelopes)) this.hub.refused(refusal)
  }

  track(dots: Dots): void {
    if (dots.size === 0) return
    this.hub.accepted(progressOf(dots, this.ledger.dots))
    this.hub.publish([], progressOf(dots, this.#stabiliser.dots))
  }

  async close(cause: Error): Promise<void> {
    this.upkeep.close()
    this.#stopKeepingTime()
    this.#grew.fail(cause)
    this.hub.close(cause)
    // A core that will not start afresh goes on telling clients why.
    await Promise.all([this.replication.close(), this.store.changed && this.hub.stopListening()])
  }
}

/** How far `reached` has come in each origin of `asked`. */
function progressOf(asked: Dots, reached: Dots): Dots {
  const progress = new Map<Origin, number>()
  for (const origin of asked.keys()) raise(progress, origin, at(reached, origin))
  return progress
}
