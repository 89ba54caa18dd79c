import { Emitter, ignore, Pump, Serial } from '../base/async.ts'
import type { CoreId, Origin } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { stableVector } from '../causal/stability.ts'
import { at, covers, type Dots, join, raise, raiseAll, type Vector, zero } from '../causal/vector.ts'
import { put, type Store } from '../store/store.ts'
import { dotsOf, type Entry, envelopesOf } from '../wire/envelope.ts'
import { vector } from '../wire/fields.ts'
import type { Ledger } from './ledger.ts'
import { readDots, writeDots } from './stored-dots.ts'

const vectorKey = 'stable/vector'
const originPrefix = 'stable/origin/'

/** Moves a core's K-stable vector. It is saved before it is announced, so it never moves back. */
export class Stabiliser {
  /** `isOwn` is false for a step that another process of this core took first. */
  readonly advanced = new Emitter<{
    readonly entries: readonly Entry[]
    readonly covered: Dots
    readonly isOwn: boolean
  }>()
  /** Fires when it has moved with no word of the entries in between. */
  readonly jumped = new Emitter()
  /** Fires when another core is found to hold more. */
  readonly heard = new Emitter()
  readonly #store: Store
  readonly #ledger: Ledger
  readonly #k: number
  readonly #others = new Map<CoreId, Vector>()
  readonly #dots: Map<Origin, number>
  readonly #lock = new Serial()
  // The store reports its own failure.
  readonly #steps = new Pump(() => this.#lock.run(() => this.#advance()), ignore)
  #vector: Vector

  private constructor(store: Store, ledger: Ledger, k: number, stable: Vector, dots: Map<Origin, number>) {
    this.#store = store
    this.#ledger = ledger
    this.#k = k
    this.#vector = stable
    this.#dots = dots
    ledger.recorded.on(() => this.#steps.request())
    store.changed?.on(() => this.#steps.request())
  }

  static async open(store: Store, ledger: Ledger, k: number): Promise<Stabiliser> {
    const stabiliser = await store.exclusive(async () => {
      const stable = (await store.get(vectorKey, vector)) ?? zero
      return new Stabiliser(store, ledger, k, stable, await readDots(store, originPrefix))
    })
    await stabiliser.#steps.request()
    return stabiliser
  }

  get vector(): Vector {
    return this.#vector
  }

  /** The dots that the stable vector covers. */
  get dots(): Dots {
    return this.#dots
  }

  /** What each core is known to hold, this one included. */
  get vectors(): ReadonlyMap<CoreId, Vector> {
    return new Map(this.#others).set(this.#ledger.id, this.#ledger.vector)
  }

  heldBy(core: CoreId): Vector {
    return this.#others.get(core) ?? zero
  }

  hear(vectors: ReadonlyMap<CoreId, Vector>): void {
    let isNews = false
    for (const [core, held] of vectors) {
      if (core === this.#ledger.id || covers(this.heldBy(core), held)) continue
      if (!this.#others.has(core) && this.#others.size + 1 >= limits.maxCores) continue
      this.#others.set(core, join(this.heldBy(core), held))
      isNews = true
    }
    if (!isNews) return
    this.#steps.request()
    this.heard.emit()
  }

  /** Jumps to another core's stable vector, for a journal that has been pruned up to there. */
  adopt(stable: Vector, dots: Dots): Promise<void> {
    return this.#lock.run(async () => {
      const covered = new Map([...dots].filter(([origin, seq]) => seq > at(this.#dots, origin)))
      const reached = join(this.#vector, stable)
      if (!(await this.#save(reached, covered))) throw this.#store.abandon('another process is catching up')
      this.#vector = reached
      raiseAll(this.#dots, covered)
      this.jumped.emit()
    })
  }

  async #advance(): Promise<void> {
    const ledger = this.#ledger
    while (this.#store.changed || !covers(this.#vector, this.#target())) {
      const saved = (this.#store.changed && (await this.#store.get(vectorKey, vector))) ?? zero
      const isOwn = covers(this.#vector, saved)
      const target = isOwn ? this.#target() : saved
      if (covers(this.#vector, target)) return
      // A core that began from a pruned journal holds less than its stable vector at first.
      const isHeld = (): boolean => covers(join(ledger.vector, this.#vector), target)
      if (!isHeld()) await ledger.refresh()
      // A prefix of the ledger's order, so each step is causally closed as the target is.
      const { entries, reached } = await ledger.between(this.#vector, target)
      if (this.#store.changed && !(isHeld() && covers(this.#vector, await ledger.floor()))) {
        throw this.#store.abandon('it was pruned past what this process had sent')
      }
      const covered = dotsOf(envelopesOf(entries))
      for (const origin of covered.keys()) raise(covered, origin, at(this.#dots, origin))
      if (isOwn && !(await this.#save(reached, covered))) continue
      this.#vector = reached
      raiseAll(this.#dots, covered)
      this.advanced.emit({ entries, covered, isOwn })
    }
  }

  #target(): Vector {
    return stableVector(this.#ledger.vector, [...this.#others.values()], this.#k)
  }

  /** Returns false if another process has saved more, which this one must follow first. */
  #save(reached: Vector, covered: Dots): Promise<boolean> {
    const store = this.#store
    return store.exclusive(async () => {
      if (store.changed && !covers(this.#vector, (await store.get(vectorKey, vector)) ?? zero)) return false
      await store.write([put(vectorKey, vector, reached), ...writeDots(originPrefix, covered)])
      return true
    })
  }
}
