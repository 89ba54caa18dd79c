import { ignore } from '../base/async.ts'
import { groupBy } from '../base/collections.ts'
import { LimitError } from '../base/errors.ts'
import { type BucketId, bucketOf, type ObjectKey } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { covers, type Dots, type Vector, zero } from '../causal/vector.ts'
import type { Identity } from '../crypto/identity.ts'
import type { Environment } from '../platform/environment.ts'
import type { Admission } from '../policy/admission.ts'
import { Credentials, type TokenOptions } from '../policy/credentials.ts'
import { PermitBook } from '../policy/permits.ts'
import type { Found, Sink } from '../store/journal.ts'
import { Branch, Checks } from '../tree/branch.ts'
import type { CacheOptions } from '../tree/housekeeping.ts'
import type { Mirror } from '../tree/mirror.ts'
import { serve } from '../tree/serve.ts'
import type { Answer, Call } from '../wire/call-messages.ts'
import { coveredBy, dotsOf, type Envelope } from '../wire/envelope.ts'
import type { Permit } from '../wire/permit.ts'
import type { Cluster, Fetched, FetchRequest, Interest, Refusal } from '../wire/tree-messages.ts'
import { Gate, type GateOptions } from './gate.ts'
import { Hub } from './hub.ts'
import type { RelayOptions } from './relay.ts'
import type { Source } from './source.ts'

export interface BorderChoices extends CacheOptions, GateOptions, RelayOptions, TokenOptions {
  /** The addresses of the servers to hang under, in order of preference. */
  readonly connect?: readonly string[]
}

/** @internal Serves a border's mirror. Its tail holds the subtree's envelopes, which it forwards and shows to nobody. */
export class BorderSource implements Source {
  readonly gate: Gate
  readonly hub: Hub
  readonly branch: Branch
  readonly #mirror: Mirror
  readonly #permits: PermitBook
  /** The last K heard. */
  #k = 1
  #reminders = 0

  constructor(environment: Environment, mirror: Mirror, identity: Identity, options: BorderChoices) {
    const checks = new Checks(environment)
    this.#mirror = mirror
    this.#permits = new PermitBook(checks.permitChecker)
    this.gate = new Gate(environment, options)
    this.hub = new Hub({ environment, checks, gate: this.gate, source: this })
    this.branch = new Branch({
      environment,
      checks,
      mirror,
      permits: this.#permits,
      credentials: new Credentials(identity, environment.network.peer, options),
      cache: options,
      onRefused: (refusal) => this.#drop(refusal),
    })
    const { direct, uplink, intake, housekeeping } = this.branch
    housekeeping.isNeeded = (key) => this.hub.isWatched(key)
    intake.due.on((keys) => {
      this.#reminders++
      for (const [bucket, own] of groupBy(keys, bucketOf)) this.hub.askKeeper(bucket, own, this.#reminders)
    })
    mirror.revised.on(({ entries, covered, flipped, buckets }) => {
      this.hub.review(buckets, flipped)
      this.hub.publish(entries, covered)
    })
    direct.accepted.on((dots) => this.hub.accepted(dots))
    direct.started.on(() => direct.track(this.hub.tracked()))
    uplink.changed.on(() => {
      this.#k = uplink.session?.cluster?.k ?? this.#k
      this.hub.sendStatus()
    })
  }

  get base(): Vector {
    return this.#mirror.base
  }

  get dots(): Dots {
    return this.#mirror.tail.dots
  }

  get time(): number {
    return this.#mirror.baseTime
  }

  get cluster(): Cluster {
    return { k: this.#k, reachableCores: this.branch.uplink.session?.cluster?.reachableCores ?? 0 }
  }

  /** A border's base moves only with its interest set, so it asks for a later one when a client has one. */
  async reach(goal: Vector): Promise<boolean> {
    if (covers(this.base, goal)) return true
    this.branch.uplink.session?.send({ type: 'reach', goal })
    return this.branch.intake.changed.until(() => covers(this.base, goal), { timeoutMs: timing.reachMs })
  }

  admission(bucket: BucketId): Admission | undefined {
    return this.#mirror.cache.admission(bucket)
  }

  holds(key: ObjectKey): boolean {
    return this.#mirror.cache.current.has(key)
  }

  want({ keys, permits }: Interest): void {
    this.#keep(permits)
    // A failure shows when the client fetches.
    this.branch.intake.load(keys).catch(ignore)
  }

  /** The mirror reads up to its base, which is what the hub asks for. */
  read(since: ReadonlyMap<ObjectKey, Vector>, through: Vector, sink: Sink): Promise<Found> {
    return this.#mirror.read({ since, version: through }, sink)
  }

  async fetch(request: FetchRequest, sink: Sink): Promise<Fetched> {
    const { intake, uplink, checks } = this.branch
    const keys = [...request.since.keys()]
    const opens = (key: ObjectKey, admission: Admission): boolean => checks.permitChecker.opens(request, key, admission)
    this.#keep([...request.permits.values()].flat())
    await this.reach(request.atLeast)
    if (request.version) {
      // What is read once is not worth a place in the cache, and only a core keeps earlier versions.
      const own = await serve(this.#mirror, request, opens)
      const isWhole = keys.every((key) => covers(own.through.get(key) ?? zero, request.atLeast))
      return isWhole || uplink.session === undefined ? own : uplink.session.fetch(request)
    }
    return this.#mirror.cache.usage.holding(keys, async () => {
      const withheld = await intake.load(keys)
      const served = await serve(this.#mirror, request, opens, sink)
      return { ...served, denied: [...new Set([...served.denied, ...keys.filter((key) => withheld.has(key))])] }
    })
  }

  call(call: Call): Promise<Answer> {
    return this.branch.direct.call(call)
  }

  async accept(envelopes: readonly Envelope[]): Promise<void> {
    if (envelopes.length === 0) return
    if (this.#mirror.tail.bytes > limits.maxTailBytes)
      throw new LimitError('this border holds all the unsent work that it can')
    this.track(dotsOf(coveredBy(this.#mirror.tail.dots, envelopes)))
    await this.#mirror.revise(() => ({ envelopes }))
  }

  track(dots: Dots): void {
    this.branch.direct.track(dots)
  }

  close(cause: Error): void {
    this.hub.close(cause)
    this.branch.close(cause)
  }

  #keep(permits: readonly Permit[]): void {
    const added = this.#permits.add(permits)
    if (added.length > 0) this.branch.direct.watch([], added)
  }

  /** The client keeps its own copy, and one bad envelope must not hold up the rest of the subtree. */
  #drop(refusal: Refusal): void {
    this.#mirror.discard(refusal.origin, refusal.first).then(() => this.hub.refused(refusal), ignore)
  }
}
