import { Pump } from '../base/async.ts'
import { getOrCreate, type SetMap } from '../base/collections.ts'
import { LimitError, UnavailableError } from '../base/errors.ts'
import { type BucketId, bucketOf, type ObjectKey, type Origin, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { at, covers, coversStamp, type Dots, join, raise, raiseAll, type Vector, zero } from '../causal/vector.ts'
import type { Sink } from '../store/journal.ts'
import { type Entry, select, sizeOf } from '../wire/envelope.ts'
import type { Advance, Downward, Interest, Piece } from '../wire/tree-messages.ts'
import type { Source } from './source.ts'

/** Which feeds care about what, so that the work of a commit follows the number of those that do. */
export interface FeedIndex {
  readonly byObject: SetMap<ObjectKey, Feed>
  readonly byBucket: SetMap<BucketId, Feed>
  readonly byOrigin: SetMap<Origin, Feed>
  /** The feeds whose client waits for a later base, whatever it holds. */
  readonly eager: Set<Feed>
}

export interface Client {
  send(message: Downward): void
  drained(): Promise<void>
  /** Sends the pages of a long read ahead of the message that they belong to. */
  sinkFor(of: Piece['of'], id: number): Sink
  dismiss(cause: unknown): void
}

/** The advances for one client. Each takes it from its last base to the source's, for the objects that it may read. */
export class Feed {
  readonly client: Client
  readonly #id: number
  readonly #source: Source
  readonly #index: FeedIndex
  readonly #flushes: Pump
  readonly #buckets = new Map<BucketId, { readonly principals: Set<Principal>; readonly keys: Set<ObjectKey> }>()
  #watchedCount = 0
  /** The watched objects that are fed. The others wait for a grant, or for a border to load them. */
  readonly #fed = new Set<ObjectKey>()
  readonly #toFeed = new Set<ObjectKey>()
  readonly #unwatched = new Set<ObjectKey>()
  readonly #due = new Set<ObjectKey>()
  #base: Vector
  #goal: Vector = zero
  /** The fed objects' entries since `#base`, or undefined if they must be read from the disk. */
  #queue: Entry[] | undefined
  #queuedBytes = 0
  readonly #tracked = new Map<Origin, number>()
  #covered = new Map<Origin, number>()
  #unconfirmed = 0
  #closed = false

  constructor(id: number, base: Vector, source: Source, index: FeedIndex, client: Client) {
    this.client = client
    this.#id = id
    this.#base = base
    this.#source = source
    this.#index = index
    this.#flushes = new Pump(
      () => this.#flush(),
      (error) => this.#closed || client.dismiss(error),
    )
  }

  get tracked(): Dots {
    return this.#tracked
  }

  /** Feeds the first objects from the client's own base. Later ones start at the source's. */
  start(interest: Interest): void {
    this.watch(interest)
    this.#send(this.#base, [], zero, this.#startFeeding())
    this.#flushes.request()
  }

  /** The permits must be valid. */
  watch({ keys, permits }: Interest): void {
    for (const key of keys) {
      const watched = this.#bucket(bucketOf(key)).keys
      if (!watched.has(key)) this.#watchedCount++
      watched.add(key)
    }
    if (this.#watchedCount > limits.maxCachedObjects) throw new LimitError('the client watches too many objects')
    const widened = new Set<BucketId>()
    for (const { bucket, principal } of permits) {
      const principals = this.#buckets.get(bucket)?.principals
      if (principals === undefined || principals.has(principal) || principals.size >= limits.maxPermitsPerBucket)
        continue
      principals.add(principal)
      widened.add(bucket)
    }
    for (const bucket of widened) this.reviewBucket(bucket)
    for (const key of keys) if (!widened.has(bucketOf(key))) this.review(key)
  }

  unwatch(keys: readonly ObjectKey[]): void {
    for (const key of keys) {
      if (!this.#buckets.get(bucketOf(key))?.keys.delete(key)) continue
      this.#watchedCount--
      this.review(key)
    }
  }

  watches(key: ObjectKey): boolean {
    return this.#buckets.get(bucketOf(key))?.keys.has(key) === true
  }

  mayKeep(bucket: BucketId): boolean {
    const admission = this.#source.admission(bucket)
    return [...(this.#buckets.get(bucket)?.principals ?? [])].some((principal) => admission?.can(principal, 'keep'))
  }

  remind(keys: readonly ObjectKey[]): void {
    for (const key of keys) if (this.#due.size < limits.maxDueObjects) this.#due.add(key)
    this.wake()
  }

  reviewBucket(bucket: BucketId): void {
    for (const key of this.#buckets.get(bucket)?.keys ?? []) this.review(key)
  }

  /** Starts or stops feeding an object, as its admission list and the source's cache now allow. */
  review(key: ObjectKey): void {
    if (!this.#mayFeed(key)) {
      this.#toFeed.delete(key)
      if (!this.#fed.delete(key)) return
      this.#index.byObject.delete(key, this)
      this.#unwatched.add(key)
    } else if (this.#fed.has(key)) return
    else this.#toFeed.add(key)
    this.#flushes.request()
  }

  enqueue(entry: Entry): void {
    // An entry with several objects is offered once for each.
    if (this.#queue?.at(-1) === entry) return
    this.#queue?.push(entry)
    this.#queuedBytes += sizeOf(entry.envelope)
    if (this.#queuedBytes > limits.maxQueuedFeedBytes) this.#queue = undefined
    this.#flushes.request()
  }

  track(dots: Dots): void {
    raiseAll(this.#tracked, dots)
    for (const origin of dots.keys()) this.#index.byOrigin.add(origin, this)
    if (this.#tracked.size + this.#covered.size > limits.maxTrackedOrigins) {
      throw new LimitError('the client waits for too many origins')
    }
  }

  /** The source's base covers this dot. */
  cover(origin: Origin, seq: number): void {
    raise(this.#covered, origin, seq)
    if (at(this.#tracked, origin) <= seq) {
      this.#tracked.delete(origin)
      this.#index.byOrigin.delete(origin, this)
    }
    this.#flushes.request()
  }

  /** Follows every move of the source's base until it covers `goal`. */
  reach(goal: Vector): void {
    this.#goal =
      covers(this.#base, this.#goal) || this.#goal.size + goal.size > limits.maxCores ? goal : join(this.#goal, goal)
    this.#index.eager.add(this)
    this.wake()
  }

  wake(): void {
    this.#flushes.request()
  }

  confirm(): void {
    const wasBlocked = this.#unconfirmed === limits.maxUnconfirmedAdvances
    this.#unconfirmed = Math.max(0, this.#unconfirmed - 1)
    if (wasBlocked) this.wake()
  }

  close(): void {
    this.#closed = true
    for (const key of this.#fed) this.#index.byObject.delete(key, this)
    for (const bucket of this.#buckets.keys()) this.#index.byBucket.delete(bucket, this)
    for (const origin of this.#tracked.keys()) this.#index.byOrigin.delete(origin, this)
    this.#index.eager.delete(this)
  }

  #bucket(bucket: BucketId): { readonly principals: Set<Principal>; readonly keys: Set<ObjectKey> } {
    this.#index.byBucket.add(bucket, this)
    return getOrCreate(this.#buckets, bucket, () => ({ principals: new Set(), keys: new Set() }))
  }

  #mayFeed(key: ObjectKey): boolean {
    const watched = this.#buckets.get(bucketOf(key))
    if (!watched?.keys.has(key) || !this.#source.holds(key)) return false
    const admission = this.#source.admission(bucketOf(key))
    for (const principal of watched.principals) if (admission?.admits(principal, key) ?? true) return true
    return false
  }

  async #flush(): Promise<void> {
    await this.client.drained()
    if (this.#closed || this.#unconfirmed >= limits.maxUnconfirmedAdvances) return
    const from = this.#base
    const to = join(from, this.#source.base)
    const queue = this.#queue
    const covered = this.#covered
    this.#queue = []
    this.#queuedBytes = 0
    this.#covered = new Map()
    if (queue !== undefined || to === from) {
      const entries = select(queue ?? [], (key, stamp) => this.#fed.has(key) && !coversStamp(from, stamp))
      const watching = this.#startFeeding()
      if (to !== from || covered.size + watching.length + this.#unwatched.size + this.#due.size > 0)
        this.#send(to, entries, covered, watching)
      return
    }
    const since = new Map([...this.#fed].map((key) => [key, from]))
    const { entries, pruned } = await this.#source.read(since, to, this.client.sinkFor('feed', this.#id))
    if (this.#closed) return
    if (pruned.size > 0) throw new UnavailableError('the journal was pruned while it was being sent')
    // The source may have moved during the read, so objects can start to be fed only with the next advance.
    this.#send(to, entries, covered, [])
    if (this.#toFeed.size > 0) this.wake()
  }

  #startFeeding(): ObjectKey[] {
    const keys = [...this.#toFeed]
    this.#toFeed.clear()
    for (const key of keys) {
      this.#fed.add(key)
      this.#index.byObject.add(key, this)
    }
    return keys
  }

  #send(to: Vector, entries: readonly Entry[], covered: Dots, watching: readonly ObjectKey[]): void {
    const [unwatched, due] = [[...this.#unwatched], [...this.#due]]
    const advance: Advance = {
      unwatched,
      from: this.#base,
      to,
      time: this.#source.time,
      entries,
      covered,
      watching,
      due,
    }
    this.#unwatched.clear()
    this.#due.clear()
    this.#base = to
    if (covers(to, this.#goal)) this.#index.eager.delete(this)
    this.#unconfirmed++
    this.client.send({ type: 'advance', feed: this.#id, advance })
  }
}
