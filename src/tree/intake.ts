import { Condition, type Deferred, deferred, Emitter, ignore, Pump, Serial } from '../base/async.ts'
import type { Clock } from '../base/clock.ts'
import { UnavailableError } from '../base/errors.ts'
import { admissionKey, bucketOf, type ObjectKey } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import { covers, type Dots, join, type Vector, zero } from '../causal/vector.ts'
import type { Write } from '../store/disk.ts'
import type { Answer, Call } from '../wire/call-messages.ts'
import type { Envelope } from '../wire/envelope.ts'
import type { Permit } from '../wire/permit.ts'
import type { Advance, Fetched } from '../wire/tree-messages.ts'
import type { Mirror } from './mirror.ts'
import type { Supply } from './revision.ts'

/** Where a mirror gets what it lacks: a server, or a peer group. */
export interface Upstream {
  /** The objects that advances are bringing up to date, or undefined while no advances come. */
  readonly fed: ReadonlySet<ObjectKey> | undefined
  /** Whether waiting may bring something: there is a link, or one is being tried. */
  readonly isHopeful: boolean
  /** Adds to the interest set, or hands over renewed permits. */
  watch(keys: readonly ObjectKey[], permits: readonly Permit[]): void
  unwatch(keys: readonly ObjectKey[]): void
  /** Asks whoever can be asked now, and returns their verified replies in the order asked. */
  fetch(since: ReadonlyMap<ObjectKey, Vector>, atLeast: Vector, version?: Vector): Promise<readonly Fetched[]>
  /** Asks for advances until the base covers `goal`, and to be told when it covers these dots. */
  seek(goal: Vector, dots: Dots): void
  call(call: Call): Promise<Answer>
}

export interface Delivery {
  readonly advance?: Advance
  /** The objects that the advance's sender feeds. The advance updates it. Without it, none is fed. */
  readonly fed?: Set<ObjectKey>
  /** Whether to go on when an object cannot be brought up to the new base. A group's log cannot wait. */
  readonly mayFallBehind?: boolean
  readonly envelopes?: readonly Envelope[]
  readonly writes?: readonly Write[]
}

const noneFed: ReadonlySet<ObjectKey> = new Set()

/**
 * Brings a mirror what it lacks: moves its base, and fetches objects that are behind.
 *
 * An advance speaks only for the objects that its sender feeds. Before the base moves, the gap of every other current
 * object is fetched. That one rule covers a first read that races an advance, a new sync point, and a group whose base
 * is not the node's.
 */
export class Intake {
  /** Fires after each step of the mirror, and when the upstream's links change. */
  readonly changed: Condition
  /** Fires for objects that a server wants a checkpoint of. */
  readonly due = new Emitter<readonly ObjectKey[]>()
  /** Fires when objects have been added to the interest set. */
  readonly widened = new Emitter()
  readonly #mirror: Mirror
  readonly #upstream: () => Upstream
  /** The base moves only in this queue. */
  readonly #deliveries = new Serial()
  /** Includes every current object that `#lastFed` does not. */
  #maybeUnfed = new Set<ObjectKey>()
  /** The objects whose journal was thrown away, until they are current again. */
  readonly #spoiled = new Set<ObjectKey>()
  #lastFed: ReadonlySet<ObjectKey> | undefined
  #nextLoad: { readonly keys: Set<ObjectKey>; readonly denied: Deferred<ReadonlySet<ObjectKey>> } | undefined
  readonly #loads = new Pump(() => this.#runLoad(), ignore)

  constructor(mirror: Mirror, clock: Clock, upstream: () => Upstream) {
    this.#mirror = mirror
    this.#upstream = upstream
    this.changed = new Condition(clock)
    mirror.revised.on(({ flipped, spoiled, buckets }) => {
      for (const key of flipped) this.#maybeUnfed.add(key)
      for (const key of this.#spoiled) if (mirror.cache.current.has(key)) this.#spoiled.delete(key)
      // One that is spoiled again came from a server that lacks a change. That server's copy of it will come here.
      const due = [...this.#spoiled].filter((key) => buckets.has(bucketOf(key)))
      for (const key of spoiled) if (!this.#spoiled.has(key)) due.push(key)
      for (const key of spoiled) this.#spoiled.add(key)
      if (due.length > 0) this.load(due).catch(ignore)
    })
    mirror.evicted.on((keys) => {
      for (const key of keys) for (const set of [this.#maybeUnfed, this.#spoiled]) set.delete(key)
      upstream().unwatch(keys)
    })
  }

  deliver(delivery: Delivery): Promise<void> {
    return this.#deliveries.run(async () => {
      const { advance, fed } = delivery
      for (const key of advance?.unwatched ?? []) {
        fed?.delete(key)
        this.#maybeUnfed.add(key)
      }
      await this.#deliver(delivery)
      for (const key of advance?.watching ?? []) fed?.add(key)
      this.changed.emit()
      if (advance?.due.length) this.due.emit(advance.due)
      const { cache } = this.#mirror
      const behind = advance?.watching.filter((key) => cache.has(key) && !cache.current.has(key)) ?? []
      if (behind.length > 0) this.load(behind).catch(ignore)
    })
  }

  /** Adds objects to the interest set, with the admission lists that they need. Returns them all. */
  want(keys: readonly ObjectKey[]): ObjectKey[] {
    const { cache } = this.#mirror
    const all = [...new Set(keys.flatMap((key) => [admissionKey(bucketOf(key)), key]))]
    const added: ObjectKey[] = []
    try {
      for (const key of all) {
        if (cache.has(key)) continue
        cache.add(key)
        added.push(key)
      }
    } finally {
      if (added.length > 0) {
        this.#upstream().watch(added, [])
        this.widened.emit()
      }
    }
    return all
  }

  /** Caches objects that nobody else knows of, so there is nothing to fetch. */
  async adopt(keys: readonly ObjectKey[]): Promise<void> {
    const mirror = this.#mirror
    this.want(keys)
    const empty = (): Supply => ({
      entries: [],
      since: new Map(),
      through: new Map(keys.map((key) => [key, mirror.base])),
    })
    await mirror.revise(() => ({ refreshed: keys, fetched: [empty()] }))
    this.changed.emit()
  }

  /** Tries once to make objects current. Resolves to those that a server withheld. */
  load(keys: readonly ObjectKey[]): Promise<ReadonlySet<ObjectKey>> {
    // A reply completes what its object had when it was asked for, so that must not be evicted meanwhile.
    return this.#mirror.cache.usage.holding(keys, () => this.#request(keys))
  }

  async #request(keys: readonly ObjectKey[]): Promise<ReadonlySet<ObjectKey>> {
    const { cache } = this.#mirror
    const behind = this.want(keys).filter((key) => !cache.current.has(key))
    // Objects that are known to be empty must not queue behind a slow fetch.
    if (behind.some((key) => this.#isComplete(key))) await this.#install(behind, [])
    const missing = behind.filter((key) => !cache.current.has(key))
    if (missing.length === 0) return noneFed
    this.#nextLoad ??= { keys: new Set(), denied: deferred() }
    for (const key of missing) this.#nextLoad.keys.add(key)
    this.#loads.request()
    return this.#nextLoad.denied.promise
  }

  async #deliver({ advance, fed, mayFallBehind, envelopes = [], writes = [] }: Delivery): Promise<void> {
    const mirror = this.#mirror
    const base = join(mirror.base, advance?.to ?? zero)
    const feeds = fed && advance && covers(mirror.base, advance.from) ? fed : noneFed
    const refreshed = new Set<ObjectKey>()
    const fetched: Supply[] = []
    const { entries = [], covered = zero, time = 0 } = advance ?? {}
    const baseTime = Math.max(mirror.baseTime, time)
    const hasGap = (key: ObjectKey): boolean => !refreshed.has(key) && !mirror.cache.isBornAfter(key, baseTime)
    const gaps = (): ObjectKey[] => (base === mirror.base ? [] : this.#unfed(feeds).filter(hasGap))
    const revision = { base, baseTime, entries, covered, envelopes, writes, refreshed, fetched }
    const fill = async (keys: readonly ObjectKey[]): Promise<void> => {
      const replies = await this.#fetch(keys, base)
      const denied = new Set(replies.flatMap((reply) => reply.denied))
      const isSettled = (key: ObjectKey): boolean =>
        denied.has(key) || replies.some(({ through }) => covers(through.get(key) ?? zero, base))
      if (!mayFallBehind && !keys.every(isSettled)) throw new UnavailableError('it lacks objects that this node caches')
      fetched.push(...replies)
      for (const key of keys) refreshed.add(key)
    }
    // An object may become current while the gaps of the others are fetched.
    const attempt = async (): Promise<void> => {
      if (await mirror.revise(() => (gaps().length === 0 ? revision : undefined))) return
      const keys = gaps()
      await mirror.cache.usage.holding(keys, () => fill(keys).then(attempt))
    }
    await attempt()
  }

  #unfed(fed: ReadonlySet<ObjectKey>): ObjectKey[] {
    const { current } = this.#mirror.cache
    if (fed !== this.#lastFed) this.#maybeUnfed = new Set(current)
    this.#lastFed = fed
    for (const key of this.#maybeUnfed) if (fed.has(key) || !current.has(key)) this.#maybeUnfed.delete(key)
    return [...this.#maybeUnfed]
  }

  async #runLoad(): Promise<void> {
    const load = this.#nextLoad
    if (load === undefined) return
    this.#nextLoad = undefined
    await this.#load([...load.keys]).then(load.denied.resolve, load.denied.reject)
  }

  async #load(keys: readonly ObjectKey[]): Promise<ReadonlySet<ObjectKey>> {
    const mirror = this.#mirror
    const asked = mirror.base
    const replies = await this.#fetch(keys, asked)
    const supplied = keys.filter((key) => replies.some(({ through }) => covers(through.get(key) ?? zero, asked)))
    // An idle node's base lags. Being fed follows an advance to the server's, so waiting for it makes the read fresh.
    const isFresh = (): boolean => supplied.every((key) => this.#upstream().fed?.has(key) ?? true)
    await this.changed.until(isFresh, { timeoutMs: timing.freshnessMs })
    await this.#install(keys, replies)
    // An admission list that has just come may show that its bucket is younger than the base.
    await this.#install(keys, [])
    if (supplied.some((key) => !mirror.cache.current.has(key))) {
      // The base overtook the reply. Holding it still makes sure that the next one is of use.
      await this.#deliveries.run(async () => this.#install(supplied, await this.#fetch(supplied, mirror.base)))
    }
    return new Set(replies.flatMap((reply) => reply.denied))
  }

  async #fetch(keys: readonly ObjectKey[], atLeast: Vector): Promise<readonly (Fetched & Supply)[]> {
    const since = new Map(
      keys.map((key) => [key, this.#mirror.through(key)] as const).filter(([, had]) => !covers(had, atLeast)),
    )
    return since.size === 0 ? [] : (await this.#upstream().fetch(since, atLeast)).map((reply) => ({ ...reply, since }))
  }

  async #install(keys: readonly ObjectKey[], fetched: readonly Supply[]): Promise<void> {
    const isNews = (key: ObjectKey): boolean =>
      !this.#mirror.cache.current.has(key) && (this.#isComplete(key) || fetched.some(({ through }) => through.has(key)))
    const installed = await this.#mirror.revise(() => {
      const refreshed = keys.filter(isNews)
      return refreshed.length > 0 ? { refreshed, fetched } : undefined
    })
    if (installed) this.changed.emit()
  }

  #isComplete(key: ObjectKey): boolean {
    return covers(this.#mirror.through(key), this.#mirror.base)
  }
}
