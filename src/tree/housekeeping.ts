import { ignore, Pump } from '../base/async.ts'
import type { Cancel, Clock } from '../base/clock.ts'
import { InvalidArgumentError, quote } from '../base/errors.ts'
import { admissionKey, bucketOf, isAdmissionKey, type ObjectKey } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import type { Stamp } from '../causal/vector.ts'
import type { Mirror } from './mirror.ts'

export interface CacheOptions {
  /** How many objects to cache before the least recently used are evicted. The default is 50,000. */
  readonly cacheObjects?: number
  /** The same, for the bytes of their journals. The default is 1 GiB. */
  readonly cacheBytes?: number
}

/** Eviction goes down to this share of a bound, which in turn leaves this much room below the cache's hard limit. */
const lowWater = 0.9

/** Keeps a mirror small: it prunes what checkpoints stand for, and evicts what has not been used for longest. */
export class Housekeeping {
  /** Whether something that the mirror does not know of depends on the object. */
  isNeeded: (key: ObjectKey) => boolean = () => false
  /** Whether nobody reads at a version from before this stamp. */
  isPast: (stamp: Stamp) => boolean = () => true
  readonly #mirror: Mirror
  readonly #clock: Clock
  readonly #bounds: Required<CacheOptions>
  // The store reports its own failure.
  readonly #rounds = new Pump(() => this.#tidy(), ignore)
  #mayPrune = true
  #cancel: Cancel | undefined

  constructor(mirror: Mirror, clock: Clock, options: CacheOptions) {
    const { cacheObjects = limits.defaultCacheObjects, cacheBytes = limits.defaultCacheBytes } = options
    checkBound('cacheObjects', cacheObjects, limits.maxCachedObjects * lowWater)
    checkBound('cacheBytes', cacheBytes, Number.MAX_SAFE_INTEGER)
    this.#mirror = mirror
    this.#clock = clock
    this.#bounds = { cacheObjects, cacheBytes }
    mirror.revised.on(({ entries }) => {
      this.#mayPrune ||= entries.some(({ envelope }) => envelope.isCheckpoint)
      this.review()
    })
    this.review()
  }

  /** Call it when the cache has grown. */
  review(): void {
    if (this.#cancel || !(this.#mayPrune || this.#exceeds(1))) return
    this.#cancel = this.#clock.after(timing.tidyMs, () => void this.#rounds.request())
  }

  close(): void {
    this.#cancel?.()
    this.#cancel = ignore
  }

  async #tidy(): Promise<void> {
    const mirror = this.#mirror
    const isRipe = (stamp: Stamp): boolean => {
      const isPast = this.isPast(stamp)
      this.#mayPrune ||= !isPast
      return isPast
    }
    const mayPrune = this.#mayPrune
    this.#mayPrune = false
    if (mayPrune) while (await mirror.prune(isRipe));
    if (this.#exceeds(1)) await mirror.evict(() => this.#victims())
    if (this.#cancel === ignore) return
    this.#cancel = undefined
    // What held a checkpoint or an object back may end without a step of the mirror.
    this.review()
  }

  /** Each is evicted before the next is asked for. An admission list goes only in a round after its last object. */
  *#victims(): Generator<ObjectKey> {
    const { cache, tail } = this.#mirror
    const inUse = new Set(cache.keys().flatMap((key) => (isAdmissionKey(key) ? [] : admissionKey(bucketOf(key)))))
    for (const key of cache.usage.evictable()) {
      if (!this.#exceeds(lowWater)) return
      if (!inUse.has(key) && tail.touching(key).size === 0 && !this.isNeeded(key)) yield key
    }
  }

  #exceeds(share: number): boolean {
    const { size, usage } = this.#mirror.cache
    return size > this.#bounds.cacheObjects * share || usage.bytes > this.#bounds.cacheBytes * share
  }
}

function checkBound(name: string, value: number, most: number): void {
  if (Number.isInteger(value) && value >= 1 && value <= most) return
  throw new InvalidArgumentError(`${name} is ${quote(value)}. Give a whole number from 1 to ${most}.`)
}
