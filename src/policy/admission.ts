import { getOrCreate, SetMap } from '../base/collections.ts'
import {
  type BucketId,
  isAdmissionKey,
  type KeyEpoch,
  type ObjectKey,
  type Origin,
  type Principal,
} from '../base/ids.ts'
import { at, type Dots, join, raise, raiseAll, zero } from '../causal/vector.ts'
import { bucketIdOf } from '../crypto/bucket-key.ts'
import type { Envelope, Section } from '../wire/envelope.ts'
import { type Change, changeIn, includes, type Level, type Share } from './change.ts'

interface Assignment {
  readonly origin: Origin
  readonly seq: number
  /** The changes that it had seen, and itself. */
  readonly past: Dots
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
  #founding: { readonly creator: Principal; readonly epoch: KeyEpoch } | undefined
  /** The past of each change that counts, by its dot. */
  readonly #pasts = new Map<string, Dots>()
  readonly #all = new Map<Origin, number>()
  #heads: Dots = zero
  readonly #assignments = new Map<Principal, Assignment[]>()
  readonly #epochs = new Set<KeyEpoch>()
  readonly #holders = new SetMap<KeyEpoch, Principal>()
  readonly #shares = new SetMap<Principal, Share>()

  constructor(bucket: BucketId) {
    this.bucket = bucket
  }

  /** Undefined until the bucket's creation is known. */
  get founding(): { readonly creator: Principal; readonly epoch: KeyEpoch } | undefined {
    return this.#founding
  }

  /** The latest changes. It is a new map after each change. */
  get heads(): Dots {
    return this.#heads
  }

  get epochs(): ReadonlySet<KeyEpoch> {
    return this.#epochs
  }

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
    return includes(this.#levelOf(principal, this.#all), needed)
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
    const past = this.#pastOf(section.policy)
    return (
      past !== undefined && this.#epochs.has(section.epoch) && includes(this.#levelOf(envelope.author, past), 'write')
    )
  }

  /** Takes in the section's change, if it has one that its author was entitled to. Says whether that change counts. */
  add(envelope: Envelope, section: Section): boolean {
    const { author, origin, last: seq } = envelope
    if (this.#pasts.has(dotName(origin, seq))) return true
    const change = changeIn(section)
    const seen = this.#pastOf(section.policy)
    if (change === undefined || seen === undefined) return false
    const founds = seen.size === 0 && change.newEpoch && bucketIdOf(author, change.newEpoch) === this.bucket
    if (!founds && !this.#entitled(author, seen, change)) return false

    const past = join(seen, new Map([[origin, seq]]))
    this.#pasts.set(dotName(origin, seq), past)
    raise(this.#all, origin, seq)
    this.#heads = new Map([...this.#heads].filter(([head, last]) => at(past, head) < last)).set(origin, seq)
    if (founds) this.#founding = { creator: author, epoch: change.newEpoch }
    for (const [principal, level] of founds ? [[author, 'own'] as const] : change.assignments) {
      getOrCreate(this.#assignments, principal, () => []).push({ origin, seq, past, level })
    }
    this.#addKeys(change)
    return true
  }

  #entitled(author: Principal, seen: Dots, { assignments }: Change): boolean {
    if (this.#founding === undefined || assignments.has(this.#founding.creator)) return false
    return includes(this.#levelOf(author, seen), assignments.size > 0 ? 'own' : 'write')
  }

  #addKeys({ newEpoch, shares }: Change): void {
    if (newEpoch) this.#epochs.add(newEpoch)
    for (const share of shares) {
      this.#shares.add(share.to, share)
      for (const epoch of share.epochs) this.#holders.add(epoch, share.to)
    }
  }

  /** Undefined if a head is no change that counts. */
  #pastOf(heads: Dots): Dots | undefined {
    let past: Dots = zero
    for (const [origin, seq] of heads) {
      const known = this.#pasts.get(dotName(origin, seq))
      if (known === undefined) return undefined
      past = past === zero ? known : join(past, known)
    }
    return past
  }

  #levelOf(principal: Principal, past: Dots): Level {
    const replaced = new Map<Origin, number>()
    let least: Level | undefined
    // They were added in causal order, so whatever replaces one comes before it here.
    for (const assignment of this.#assignments.get(principal)?.toReversed() ?? []) {
      const { origin, seq, level } = assignment
      if (at(past, origin) < seq || at(replaced, origin) >= seq) continue
      if (least === undefined || includes(least, level)) least = level
      raiseAll(replaced, assignment.past)
    }
    return least ?? 'none'
  }
}

function dotName(origin: Origin, seq: number): string {
  return `${origin}:${seq}`
}
