import { getOrCreate } from '../base/collections.ts'
import { type BucketId, bucketOf, type ObjectKey, type Principal } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import type { ServerClock } from '../causal/time.ts'
import { hash } from '../crypto/hash.ts'
import type { Identity } from '../crypto/identity.ts'
import { encode, struct } from '../wire/codec.ts'
import { type FetchRequest, type Interest, type Permit, permitTerms } from '../wire/tree-messages.ts'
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

  constructor(verifier: Verifier, clock: ServerClock) {
    this.#verifier = verifier
    this.#clock = clock
  }

  isValid(permit: Permit): boolean {
    return this.isFresh(permit) && this.#verifier.isSigned(permit.principal, digestOf(permit), permit.signature)
  }

  isFresh({ expiresMs }: Permit): boolean {
    const leftMs = expiresMs - this.#clock.now()
    return leftMs > 0 && leftMs < 2 * timing.permitMs
  }

  /** Whether one of the request's permits opens `key`. */
  opens(request: FetchRequest, key: ObjectKey, admission: Admission | undefined): boolean {
    const bucket = bucketOf(key)
    return (request.permits.get(bucket) ?? []).some(
      (permit) =>
        permit.bucket === bucket && (admission?.admits(permit.principal, key) ?? true) && this.isValid(permit),
    )
  }
}

/** A node's own permits, dated by its servers' clock. */
export class OwnPermits implements PermitSource {
  readonly #identity: Identity
  readonly #verifier: Verifier
  readonly #clock: ServerClock
  readonly #issued = new Map<BucketId, Permit>()

  constructor(identity: Identity, verifier: Verifier, clock: ServerClock) {
    this.#identity = identity
    this.#verifier = verifier
    this.#clock = clock
  }

  for(bucket: BucketId): readonly Permit[] {
    const issued = this.#issued.get(bucket)
    return [issued && !this.#isDue(issued) ? issued : this.#issue(bucket)]
  }

  /** Replaces those that are half spent or were dated by a wrong clock, and returns the replacements. */
  renew(): Permit[] {
    return [...this.#issued.values()].filter((permit) => this.#isDue(permit)).map(({ bucket }) => this.#issue(bucket))
  }

  #isDue({ expiresMs }: Permit): boolean {
    return Math.abs(expiresMs - this.#clock.now() - timing.permitMs) > timing.permitMs / 2
  }

  #issue(bucket: BucketId): Permit {
    const unsigned = { principal: this.#identity.id, bucket, expiresMs: this.#clock.now() + timing.permitMs }
    const permit = { ...unsigned, signature: this.#verifier.sign(this.#identity, digestOf(unsigned)) }
    this.#issued.set(bucket, permit)
    return permit
  }
}

/** The permits that others have handed over: the latest of each principal. */
export class PermitBook implements PermitSource {
  readonly #checker: PermitChecker
  readonly #permits = new Map<BucketId, Map<Principal, Permit>>()

  constructor(checker: PermitChecker) {
    this.#checker = checker
  }

  for(bucket: BucketId): readonly Permit[] {
    const permits = this.#permits.get(bucket)
    if (permits === undefined) return []
    for (const permit of permits.values()) if (!this.#checker.isFresh(permit)) permits.delete(permit.principal)
    if (permits.size === 0) this.#permits.delete(bucket)
    return [...permits.values()]
  }

  /** Keeps those that are valid and new, and returns them. */
  add(permits: readonly Permit[]): Permit[] {
    return permits.filter((permit) => {
      const { bucket, principal } = permit
      const held = this.#permits.get(bucket)?.get(principal)
      if (held && this.#checker.isFresh(held) && held.expiresMs >= permit.expiresMs) return false
      if (!this.#hasRoomFor(permit) || !this.#checker.isValid(permit)) return false
      getOrCreate(this.#permits, bucket, () => new Map()).set(principal, {
        ...permit,
        signature: permit.signature.slice(),
      })
      return true
    })
  }

  #hasRoomFor({ bucket, principal }: Permit): boolean {
    const permits = this.#permits.get(bucket)
    if (permits === undefined) return this.#permits.size < limits.maxCachedObjects
    const room = limits.maxPermitsPerBucket
    return permits.has(principal) || permits.size < room || this.for(bucket).length < room
  }
}
