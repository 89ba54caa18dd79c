import { FullError } from '../base/errors.ts'
import { admissionKey, type BucketId, bucketOf, isAdmissionKey, type ObjectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, join, type Vector, zero } from '../causal/vector.ts'
import { Admission } from '../policy/admission.ts'
import type { Write } from '../store/disk.ts'
import { put, type Store, under } from '../store/store.ts'
import { optional } from '../wire/codec.ts'
import type { CheckpointMark, Entry, Envelope } from '../wire/envelope.ts'
import { vector } from '../wire/fields.ts'
import { Usage } from './usage.ts'

const prefix = 'cache/'
/** How far the object's journal is complete. An object that is current has no vector, so advances need not touch it. */
const record = optional(vector)

/**
 * The interest set, and how far each object's journal is complete: up to the base for one that is *current*, and up to
 * some earlier vector for one that is *behind*. An object that was never fetched is behind, at zero.
 */
export class Cache {
  readonly usage = new Usage()
  readonly #current = new Set<ObjectKey>()
  readonly #behind = new Map<ObjectKey, Vector>()
  readonly #admissions = new Map<BucketId, Admission>()
  /** The buckets whose creation has a stamp in the journal. */
  readonly #stamped = new Set<BucketId>()

  static async open(store: Store): Promise<Cache> {
    const cache = new Cache()
    await cache.usage.load(store)
    for (const [key, through] of await store.scan(under(prefix), record)) {
      cache.#set(key.slice(prefix.length) as ObjectKey, through)
    }
    return cache
  }

  get current(): ReadonlySet<ObjectKey> {
    return this.#current
  }

  get size(): number {
    return this.#current.size + this.#behind.size
  }

  keys(): ObjectKey[] {
    return [...this.#current, ...this.#behind.keys()]
  }

  has(key: ObjectKey): boolean {
    return this.#current.has(key) || this.#behind.has(key)
  }

  /** Adds an object to the interest set. */
  add(key: ObjectKey): void {
    if (this.size >= limits.maxCachedObjects) {
      throw new FullError(
        `The cache holds its limit of ${limits.maxCachedObjects} objects. Subscribe to, pin or read fewer at once.`,
      )
    }
    this.#set(key, zero)
  }

  /** Takes an object out of the interest set, and returns what saves that. */
  remove(key: ObjectKey): Write[] {
    this.#current.delete(key)
    this.#behind.delete(key)
    if (isAdmissionKey(key)) for (const buckets of [this.#admissions, this.#stamped]) buckets.delete(bucketOf(key))
    return [{ key: prefix + key }, this.usage.remove(key)]
  }

  admission(bucket: BucketId): Admission | undefined {
    return this.#admissions.get(bucket)
  }

  trusts(key: ObjectKey, checkpoint: CheckpointMark): boolean {
    return this.#admissions.get(bucketOf(key))?.standing.trusts(checkpoint) === true
  }

  through(key: ObjectKey, base: Vector): Vector {
    if (this.#current.has(key)) return base
    const own = this.#behind.get(key) ?? zero
    const bucket = bucketOf(key)
    if (isAdmissionKey(key) || this.#stamped.has(bucket)) return own
    // Every write follows its bucket's creation. Where that has no stamp yet, none of the bucket's objects has one.
    return join(own, this.through(admissionKey(bucket), base))
  }

  /** Whether the object's bucket was created after `time`, so that no base of that time has anything of it. */
  isBornAfter(key: ObjectKey, time: number): boolean {
    return (this.#admissions.get(bucketOf(key))?.founding?.time ?? 0) > time
  }

  /** What saves that these objects are complete up to these vectors, once the base is `base`. */
  writes(through: ReadonlyMap<ObjectKey, Vector>, base: Vector): Write[] {
    return [...through].map(([key, reached]) => put(prefix + key, record, covers(reached, base) ? undefined : reached))
  }

  update(through: ReadonlyMap<ObjectKey, Vector>, base: Vector): void {
    for (const [key, reached] of through) this.#set(key, covers(reached, base) ? undefined : reached)
  }

  /** These objects' journals no longer count. */
  empty(keys: readonly ObjectKey[]): void {
    for (const key of keys) this.#set(key, zero)
  }

  /** What saves that. */
  emptied(keys: readonly ObjectKey[]): Write[] {
    return keys.map((key) => put(prefix + key, record, zero))
  }

  /** Takes in an envelope's changes to the admission lists that are cached, and adds those buckets to `changed`. */
  admit(envelope: Envelope, entry: Entry | undefined, changed: Set<BucketId>): void {
    for (const section of envelope.sections) {
      if (!this.#admissions.get(section.bucket)?.add(envelope, section, entry)) continue
      changed.add(section.bucket)
      if (entry) this.#stamped.add(section.bucket)
    }
  }

  #set(key: ObjectKey, through: Vector | undefined): void {
    if (through === undefined) {
      this.#behind.delete(key)
      this.#current.add(key)
    } else {
      this.#current.delete(key)
      this.#behind.set(key, through)
    }
    this.usage.add(key)
    const bucket = bucketOf(key)
    if (isAdmissionKey(key) && !this.#admissions.has(bucket)) this.#admissions.set(bucket, new Admission(bucket))
  }
}
