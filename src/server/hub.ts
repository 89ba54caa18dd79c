import { getOrCreate, SetMap } from '../base/collections.ts'
import { type BucketId, bucketOf, type ObjectKey, type Origin } from '../base/ids.ts'
import { at, type Dots, raise } from '../causal/vector.ts'
import { checkpointedBy, type Entry, keysOf } from '../wire/envelope.ts'
import { type Refusal, treeProtocol } from '../wire/tree-messages.ts'
import { ClientSession, type HubParts } from './client-session.ts'
import type { Feed, FeedIndex } from './feed.ts'

/** The clients of a core or a border. The source reports its changes here, and they go to whoever cares. */
export class Hub {
  stopListening: () => Promise<void> = async () => {}
  readonly #parts: HubParts
  readonly #sessions = new Set<ClientSession>()
  readonly #index: FeedIndex = {
    byObject: new SetMap(),
    byBucket: new SetMap(),
    byOrigin: new SetMap(),
    eager: new Set(),
  }
  #closedBy: Error | undefined

  constructor(parts: HubParts) {
    this.#parts = parts
  }

  get clients(): number {
    return this.#sessions.size
  }

  async listen(): Promise<void> {
    this.stopListening = await this.#parts.environment.network.handle(treeProtocol, (link) => {
      const session = new ClientSession(link, this.#parts, this.#index)
      this.#sessions.add(session)
      session.ended.then(() => this.#sessions.delete(session))
      if (this.#closedBy) session.dismiss(this.#closedBy)
    })
  }

  /** The source's base has moved over `entries`, and covers `covered`. Call it in the same turn as the move. */
  publish(entries: readonly Entry[], covered: Dots): void {
    for (const entry of entries) {
      for (const key of keysOf(entry.envelope)) for (const feed of this.#index.byObject.get(key)) feed.enqueue(entry)
    }
    // An idle client's base must not fall below a floor, or its next transaction could not read that object.
    const checkpointed = entries.flatMap(({ envelope }) => checkpointedBy(envelope).map(bucketOf))
    for (const bucket of new Set(checkpointed)) for (const feed of this.#index.byBucket.get(bucket)) feed.wake()
    for (const [origin, seq] of covered) for (const feed of this.#index.byOrigin.get(origin)) feed.cover(origin, seq)
    for (const feed of this.#index.eager) feed.wake()
  }

  /** These admission lists have changed, and the source has begun or ceased to hold these objects. */
  review(buckets: Iterable<BucketId>, keys: readonly ObjectKey[]): void {
    for (const bucket of buckets) for (const feed of this.#index.byBucket.get(bucket)) feed.reviewBucket(bucket)
    for (const key of keys) for (const feed of this.#index.byBucket.get(bucketOf(key))) feed.review(key)
  }

  /** A core has these dots on its disk. */
  accepted(dots: Dots): void {
    const byFeed = new Map<Feed, Map<Origin, number>>()
    for (const [origin, seq] of dots) {
      for (const feed of this.#index.byOrigin.get(origin)) getOrCreate(byFeed, feed, () => new Map()).set(origin, seq)
    }
    for (const [feed, own] of byFeed) feed.client.send({ type: 'accepted', dots: own })
  }

  refused(refusal: Refusal): void {
    for (const feed of this.#index.byOrigin.get(refusal.origin)) {
      if (at(feed.tracked, refusal.origin) >= refusal.first) feed.client.send(refusal)
    }
  }

  /** The dots that clients wait to see covered. */
  tracked(): Dots {
    const dots = new Map<Origin, number>()
    for (const origin of this.#index.byOrigin.keys()) {
      for (const feed of this.#index.byOrigin.get(origin)) raise(dots, origin, at(feed.tracked, origin))
    }
    return dots
  }

  sendStatus(): void {
    for (const session of this.#sessions) session.sendStatus()
  }

  /** Whether some client has the object in its interest set. */
  isWatched(key: ObjectKey): boolean {
    for (const feed of this.#index.byBucket.get(bucketOf(key))) if (feed.watches(key)) return true
    return false
  }

  /** Passes objects that need a checkpoint to one client that has a keeper's permit. Each `turn` picks the next. */
  askKeeper(bucket: BucketId, keys: readonly ObjectKey[], turn: number): boolean {
    const keepers = [...this.#index.byBucket.get(bucket)].filter((feed) => feed.mayKeep(bucket))
    keepers[turn % keepers.length]?.remind(keys)
    return keepers.length > 0
  }

  dismissAll(cause: Error): void {
    for (const session of this.#sessions) session.dismiss(cause)
  }

  /** Sends every client away, now and from now on. */
  close(cause: Error): void {
    this.#closedBy ??= cause
    this.dismissAll(cause)
  }
}
