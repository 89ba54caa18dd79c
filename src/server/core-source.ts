import { Condition } from '../base/async.ts'
import { type BucketId, bucketOf, type ObjectKey, type Origin } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import { at, covers, type Dots, join, raise, type Vector } from '../causal/vector.ts'
import type { Environment } from '../platform/environment.ts'
import type { Admission } from '../policy/admission.ts'
import { Checks } from '../tree/branch.ts'
import { coveredBy, dotsOf, type Entry, type Envelope } from '../wire/envelope.ts'
import { type Cluster, type Fetched, type FetchRequest, nothingFetched } from '../wire/tree-messages.ts'
import { Hub } from './hub.ts'
import type { Ledger } from './ledger.ts'
import { Replication } from './replication.ts'
import type { Source } from './source.ts'
import type { Stabiliser } from './stabiliser.ts'

/** Serves a core's ledger, as far as it is stable. */
export class CoreSource implements Source {
  readonly hub: Hub
  readonly replication: Replication
  readonly #checks: Checks
  readonly #ledger: Ledger
  readonly #stabiliser: Stabiliser
  readonly #k: number
  readonly #grew: Condition
  readonly #stopKeepingTime: () => void

  constructor(environment: Environment, ledger: Ledger, stabiliser: Stabiliser, k: number) {
    const checks = new Checks(environment)
    this.#checks = checks
    this.#ledger = ledger
    this.#stabiliser = stabiliser
    this.#k = k
    this.#grew = new Condition(environment.clock)
    this.hub = new Hub({ environment, checks, source: this })
    this.replication = new Replication(environment, checks.verifier, ledger, stabiliser)
    ledger.recorded.on(({ dots, buckets }) => {
      this.hub.accepted(dots)
      this.hub.review(buckets, [])
      this.#grew.emit()
    })
    stabiliser.advanced.on(({ entries, covered }) => this.hub.publish(entries, covered))
    this.replication.changed.on(() => this.hub.sendStatus())
    this.#stopKeepingTime = checks.serverClock.lead(() => this.hub.sendStatus())
  }

  get base(): Vector {
    return this.#stabiliser.vector
  }

  get time(): number {
    return this.#ledger.time
  }

  get cluster(): Cluster {
    return { k: this.#k, reachableCores: 1 + this.replication.peers.filter(({ connected }) => connected).length }
  }

  /** Holding it is enough. The client's base was stable at some core, though this one may never hear so. */
  reach(vector: Vector): Promise<boolean> {
    return this.#grew.until(() => covers(this.#ledger.vector, vector), { timeoutMs: timing.reachMs })
  }

  admission(bucket: BucketId): Admission | undefined {
    return this.#ledger.admission(bucket)
  }

  holds(): boolean {
    return true
  }

  /** A core keeps everything. */
  want(): void {}

  read(since: ReadonlyMap<ObjectKey, Vector>, through: Vector): Promise<Entry[]> {
    return this.#ledger.read(since, through)
  }

  async fetch(request: FetchRequest): Promise<Fetched> {
    if (!(await this.reach(request.atLeast))) return nothingFetched
    const reached = join(this.base, request.atLeast)
    const since = new Map<ObjectKey, Vector>()
    const denied: ObjectKey[] = []
    for (const [key, had] of request.since) {
      if (this.#checks.permitChecker.opens(request, key, this.admission(bucketOf(key)))) since.set(key, had)
      else denied.push(key)
    }
    const through = new Map([...since.keys()].map((key) => [key, reached]))
    return { entries: await this.read(since, reached), through, denied }
  }

  async accept(envelopes: readonly Envelope[]): Promise<void> {
    this.track(dotsOf(coveredBy(this.#ledger.dots, envelopes)))
    for (const refusal of await this.#ledger.accept(envelopes)) this.hub.refused(refusal)
  }

  track(dots: Dots): void {
    if (dots.size === 0) return
    this.hub.accepted(progressOf(dots, this.#ledger.dots))
    this.hub.publish([], progressOf(dots, this.#stabiliser.dots))
  }

  close(cause: Error): void {
    this.hub.close(cause)
    this.replication.close()
    this.#stopKeepingTime()
    this.#grew.fail(cause)
  }
}

/** How far `reached` has come in each origin of `asked`. */
function progressOf(asked: Dots, reached: Dots): Dots {
  const progress = new Map<Origin, number>()
  for (const origin of asked.keys()) raise(progress, origin, at(reached, origin))
  return progress
}
