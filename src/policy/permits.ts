import { getOrCreate, SetMap } from '../base/collections.ts'
import { type BucketId, bucketOf, isAdmissionKey, type ObjectKey, type Principal } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import type { ServerClock } from '../causal/time.ts'
import { hash } from '../crypto/hash.ts'
import type { Identity } from '../crypto/identity.ts'
import { encode, struct } from '../wire/codec.ts'
import { anyBucket, type Permit, permitTerms } from '../wire/permit.ts'
import type { FetchRequest, Interest } from '../wire/tree-messages.ts'
import type { Admission } from './admission.ts'
import type { Verifier } from './verifier.ts'

/**
 * A permit lets its bearer fetch one bucket's ciphertext, for a short time, as far as its signer may.
 * Borders and sync points hold no rights, so they show the permits of those they fetch for.
 */
export interface PermitSource {
  /** All that are at hand for the bucket. */
  for(bucket: BucketId): readonly Permit[]
}

const terms = struct(permitTerms)

function digestOf(permit: Omit<Permit, 'signature'>): Uint8Array {
  return hash('permit', encode(terms, permit))
}

export function interestIn(keys: Iterable<ObjectKey>, permits: PermitSource): Interest {
  const all = [...keys]
  return { keys: all, permits: [...new Set(all.map(bucketOf))].flatMap((bucket) => permits.for(bucket)) }
}

export class PermitChecker {
  readonly #verifier: Verifier
  readonly #clock: ServerClock
  readonly #signed = new WeakSet<Permit>()
  readonly #verdicts = new WeakMap<FetchRequest, Map<BucketId | ObjectKey, boolean>>()

  constructor(verifier: Verifier, clock: ServerClock) {
    this.#verifier = verifier
    this.#clock = clock
  }

  isValid(permit: Permit): boolean {
    if (!this.isFresh(permit)) return false
    if (this.#signed.has(permit)) return true
    if (!this.#verifier.isSigned(permit.principal, digestOf(permit), permit.signature)) return false
    this.#signed.add(permit)
    return true
  }

  isFresh({ expiresMs }: Permit): boolean {
    const leftMs = expiresMs - this.#clock.now()
    return leftMs > 0 && leftMs < 2 * timing.permitMs
  }

  /**
   * Whether the request's permits open `key`. The first that claims to decides, once for all the data of its bucket,
   * so a request cannot cost a signature for each pair of an object and a permit.
   */
  opens(request: FetchRequest, key: ObjectKey, admission: Admission | undefined): boolean {
    const bucket = bucketOf(key)
    const verdicts = this.#verdicts.get(request) ?? new Map<BucketId | ObjectKey, boolean>()
    this.#verdicts.set(request, verdicts)
    const claims = (permit: Permit): boolean =>
      permit.bucket === bucket && this.isFresh(permit) && (admission?.admits(permit.principal, key) ?? true)
    return getOrCreate(verdicts, isAdmissionKey(key) ? key : bucket, () => {
      const permit = request.permits.get(bucket)?.find(claims)
      return permit !== undefined && this.isValid(permit)
    })
  }
}

/** A node's own permits, dated by its servers' clock. */
export class OwnPermits implements PermitSource {
  readonly #identity: Identity
  readonly #verifier: Verifier
  readonly #clock: ServerClock
  readonly #issued = new Map<BucketId, Permit>()
  readonly #links = new SetMap<BucketId, Identity>()

  constructor(identity: Identity, verifier: Verifier, clock: ServerClock) {
    this.#identity = identity
    this.#verifier = verifier
    this.#clock = clock
  }

  for(bucket: BucketId): readonly Permit[] {
    return [this.own(bucket), ...[...this.#links.get(bucket)].map((link) => this.#sign(link, bucket))]
  }

  own(bucket: BucketId): Permit {
    const issued = this.#issued.get(bucket)
    return issued && !this.#isDue(issued) ? issued : this.#issue(bucket)
  }

  /** Shows an invitation link's permit too, for as long as `work` runs. */
  async borrowing<T>(link: Identity, bucket: BucketId, work: (permit: Permit) => Promise<T>): Promise<T> {
    this.#links.add(bucket, link)
    return work(this.#sign(link, bucket)).finally(() => this.#links.delete(bucket, link))
  }

  /** Replaces those that are half spent or were dated by a wrong clock, and returns the replacements. */
  renew(): Permit[] {
    return [...this.#issued.values()].filter((permit) => this.#isDue(permit)).map(({ bucket }) => this.#issue(bucket))
  }

  #isDue({ expiresMs }: Permit): boolean {
    return Math.abs(expiresMs - this.#clock.now() - timing.permitMs) > timing.permitMs / 2
  }

  #issue(bucket: BucketId): Permit {
    const permit = this.#sign(this.#identity, bucket)
    if (bucket !== anyBucket) this.#issued.set(bucket, permit)
    return permit
  }

  #sign(identity: Identity, bucket: BucketId): Permit {
    const unsigned = { principal: identity.id, bucket, expiresMs: this.#clock.now() + timing.permitMs }
    return { ...unsigned, signature: this.#verifier.sign(identity, digestOf(unsigned)) }
  }
}

/** The permits that others have handed over: the latest of each principal. */
export class PermitBook implements PermitSource {
  readonly #checker: PermitChecker
  readonly #permits = new Map<BucketId, Map<Principal, Permit>>()
  #size = 0

  constructor(checker: PermitChecker) {
    this.#checker = checker
  }

  for(bucket: BucketId): readonly Permit[] {
    this.#dropStale(bucket)
    return [...(this.#permits.get(bucket)?.values() ?? [])]
  }

  /** Keeps those that are valid and new, as far as there is room, and returns them. */
  add(permits: readonly Permit[]): Permit[] {
    const isCrowded = this.#size + permits.length > limits.maxHeldPermits
    for (const bucket of isCrowded ? this.#permits.keys() : new Set(permits.map(({ bucket }) => bucket))) {
      if (isCrowded || this.#isFull(bucket)) this.#dropStale(bucket)
    }
    return permits.filter((permit) => this.#keep(permit))
  }

  #keep(permit: Permit): boolean {
    const { bucket, principal, signature } = permit
    const held = this.#permits.get(bucket)?.get(principal)
    const isWanted = held ? held.expiresMs < permit.expiresMs || !this.#checker.isFresh(held) : !this.#isFull(bucket)
    if (!isWanted || !this.#checker.isValid(permit)) return false
    getOrCreate(this.#permits, bucket, () => new Map()).set(principal, { ...permit, signature: signature.slice() })
    if (held === undefined) this.#size++
    return true
  }

  #isFull(bucket: BucketId): boolean {
    return this.#size >= limits.maxHeldPermits || (this.#permits.get(bucket)?.size ?? 0) >= limits.maxPermitsPerBucket
  }

  #dropStale(bucket: BucketId): void {
    const permits = this.#permits.get(bucket)
    for (const permit of permits?.values() ?? []) {
      if (!this.#checker.isFresh(permit) && permits?.delete(permit.principal)) this.#size--
    }
    if (permits?.size === 0) this.#permits.delete(bucket)
  }
}
