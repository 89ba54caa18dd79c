import { getOrCreate, SetMap } from '../base/collections.ts'
import { type BucketId, isAdmissionKey, type KeyEpoch, type ObjectKey, type Principal } from '../base/ids.ts'
import type { Dots } from '../causal/vector.ts'
import { bucketIdOf } from '../crypto/bucket-key.ts'
import type { Envelope, Section } from '../wire/envelope.ts'
import { type Change, changeIn, includes, type Level, type Share } from './change.ts'
import { everything, History, isIn, nothing, type Past, type Point } from './history.ts'

interface Founding {
  readonly creator: Principal
  readonly epoch: KeyEpoch
  /** The hybrid logical time of the creation. */
  readonly time: number
}

interface Assignment {
  readonly point: Point
  readonly level: Level
}

/**
 * A bucket's admission list: who holds which right and which keys. Servers and readers run this same code.
 *
 * Every verdict depends only on the changes that the envelope's author had seen, so it is the same everywhere,
 * whatever else has arrived. An assignment replaces those it has seen, and concurrent ones intersect.
 */
export class Admission {
  readonly bucket: BucketId
  #founding: Founding | undefined
  /** The changes that count. */
  readonly #history = new History()
  readonly #assignments = new Map<Principal, Assignment[]>()
  readonly #epochs = new Set<KeyEpoch>()
  readonly #holders = new SetMap<KeyEpoch, Principal>()
  readonly #shares = new SetMap<Principal, Share>()

  constructor(bucket: BucketId) {
    this.bucket = bucket
  }

  /** Undefined until the bucket's creation is known. */
  get founding(): Founding | undefined {
    return this.#founding
  }

  /** The latest changes. It is a new map after each change. */
  get heads(): Dots {
    return this.#history.heads
  }

  get epochs(): ReadonlySet<KeyEpoch> {
    return this.#epochs
  }

  /** Those who were sent the key, and whoever made it. */
  holdersOf(epoch: KeyEpoch): ReadonlySet<Principal> {
    return this.#holders.get(epoch)
  }

  sharesFor(principal: Principal): ReadonlySet<Share> {
    return this.#shares.get(principal)
  }

  readers(): Principal[] {
    return [...this.#assignments.keys()].filter((principal) => this.can(principal, 'read'))
  }

  can(principal: Principal, needed: Level): boolean {
    return includes(this.#levelOf(principal, everything), needed)
  }

  /**
   * Whether a server may send this object to `principal`. Before the bucket exists there is nothing to withhold.
   * A former reader still gets the admission list, which is how it learns of its removal.
   */
  admits(principal: Principal, key: ObjectKey): boolean {
    if (this.#founding === undefined) return true
    return isAdmissionKey(key) ? this.#assignments.has(principal) : this.can(principal, 'read')
  }

  /** Whether the sealed parts of this section count. Add its own change first. */
  allowsWrites(envelope: Envelope, section: Section): boolean {
    const past = this.#history.pastOf(section.policy)
    const needed = envelope.isCheckpoint ? 'own' : 'write'
    return (
      past !== undefined && this.#epochs.has(section.epoch) && includes(this.#levelOf(envelope.author, past), needed)
    )
  }

  /** Takes in the section's change, if it has one that its author was entitled to. Says whether that change counts. */
  add(envelope: Envelope, section: Section): boolean {
    const { author, origin, last: seq } = envelope
    if (this.#history.has(origin, seq)) return true
    const change = changeIn(section)
    const seen = this.#history.pastOf(section.policy)
    if (change === undefined || seen === undefined) return false
    const founds = seen === nothing && change.newEpoch && bucketIdOf(author, change.newEpoch) === this.bucket
    if (!founds && !this.#entitled(author, seen, change)) return false
    const point = this.#history.add(origin, seq, section.policy)
    if (point === undefined) return false

    if (founds) this.#founding = { creator: author, epoch: change.newEpoch, time: envelope.time }
    for (const [principal, level] of founds ? [[author, 'own'] as const] : change.assignments) {
      getOrCreate(this.#assignments, principal, () => []).push({ point, level })
    }
    this.#addKeys(author, change)
    return true
  }

  #entitled(author: Principal, seen: Past, { assignments }: Change): boolean {
    if (this.#founding === undefined || assignments.has(this.#founding.creator)) return false
    return includes(this.#levelOf(author, seen), assignments.size > 0 ? 'own' : 'write')
  }

  #addKeys(author: Principal, { newEpoch, shares }: Change): void {
    if (newEpoch) {
      this.#epochs.add(newEpoch)
      // Or a writer could plant a key that it seems not to hold, and go on reading after its removal.
      this.#holders.add(newEpoch, author)
    }
    for (const share of shares) {
      // A copy, or the whole frame that it came in would be kept.
      this.#shares.add(share.to, { ...share, wrapped: share.wrapped.slice() })
      for (const epoch of share.epochs) this.#holders.add(epoch, share.to)
    }
  }

  #levelOf(principal: Principal, past: Past): Level {
    const seen = this.#assignments.get(principal)?.filter(({ point }) => isIn(past, point)) ?? []
    const replaced = seen.reduce((all, { point }) => all | point.before, nothing)
    let least: Level | undefined
    for (const { point, level } of seen) {
      if (!isIn(replaced, point) && (least === undefined || includes(least, level))) least = level
    }
    return least ?? 'none'
  }
}

/** The list that these envelopes make, given in causal order. */
export function admissionFrom(bucket: BucketId, envelopes: Iterable<Envelope>): Admission {
  const admission = new Admission(bucket)
  for (const envelope of envelopes) {
    for (const section of envelope.sections) if (section.bucket === bucket) admission.add(envelope, section)
  }
  return admission
}
