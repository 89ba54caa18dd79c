import { Emitter, ignore, Pump } from '../base/async.ts'
import type { CoreId, Origin } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { stableVector } from '../causal/stability.ts'
import { at, covers, type Dots, join, raise, raiseAll, type Vector, zero } from '../causal/vector.ts'
import { put, type Store } from '../store/store.ts'
import { dotsOf, type Entry, envelopesOf } from '../wire/envelope.ts'
import { vector } from '../wire/fields.ts'
import { type Ledger, readDots, writeDots } from './ledger.ts'

const vectorKey = 'stable/vector'
const originPrefix = 'stable/origin/'

/** Moves a core's K-stable vector. It is saved before it is announced, so it never moves back. */
export class Stabiliser {
  readonly advanced = new Emitter<{ readonly entries: readonly Entry[]; readonly covered: Dots }>()
  /** Fires when another core is found to hold more. */
  readonly heard = new Emitter()
  readonly #store: Store
  readonly #ledger: Ledger
  readonly #k: number
  readonly #others = new Map<CoreId, Vector>()
  readonly #dots: Map<Origin, number>
  // The store reports its own failure.
  readonly #steps = new Pump(() => this.#advance(), ignore)
  #vector: Vector

  private constructor(store: Store, ledger: Ledger, k: number, stable: Vector, dots: Map<Origin, number>) {
    this.#store = store
    this.#ledger = ledger
    this.#k = k
    this.#vector = stable
    this.#dots = dots
    ledger.recorded.on(() => this.#steps.request())
  }

  static async open(store: Store, ledger: Ledger, k: number): Promise<Stabiliser> {
    const stable = (await store.get(vectorKey, vector)) ?? zero
    const stabiliser = new Stabiliser(store, ledger, k, stable, await readDots(store, originPrefix))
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

  async #advance(): Promise<void> {
    const target = stableVector(this.#ledger.vector, [...this.#others.values()], this.#k)
    while (!covers(this.#vector, target)) {
      // A prefix of the ledger's order, so each step is causally closed as the target is.
      const entries = await this.#ledger.between(this.#vector, target)
      const reached = new Map(this.#vector)
      for (const { core, position } of entries) raise(reached, core, position)
      const covered = dotsOf(envelopesOf(entries))
      for (const origin of covered.keys()) raise(covered, origin, at(this.#dots, origin))
      await this.#store.write([put(vectorKey, vector, reached), ...writeDots(originPrefix, covered)])
      this.#vector = reached
      raiseAll(this.#dots, covered)
      this.advanced.emit({ entries, covered })
    }
  }
}
