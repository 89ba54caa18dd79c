import type { Origin } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { at, type Dots } from '../causal/vector.ts'
import type { Write } from '../store/disk.ts'
import { put, type Store, under } from '../store/store.ts'
import { uint } from '../wire/codec.ts'

const prefix = 'covered/'

/** The latest dots that a base was found to cover. Versions name such dots, and a vector does not say which they are. */
export class StableDots {
  /** Oldest first, though a restart loses that order. */
  readonly #dots = new Map<Origin, number>()

  async load(store: Store): Promise<void> {
    for (const [key, seq] of await store.scan(under(prefix), uint))
      this.#dots.set(key.slice(prefix.length) as Origin, seq)
  }

  get dots(): Dots {
    return this.#dots
  }

  /** What saves `covered`, and the function to call once that is done. */
  edit(covered: Dots): { readonly writes: Write[]; apply(): void } {
    const news = [...covered].filter(([origin, seq]) => seq > at(this.#dots, origin)).slice(-limits.rememberedDots)
    const dropped: Origin[] = []
    let excess = this.#dots.size + news.filter(([origin]) => !this.#dots.has(origin)).length - limits.rememberedDots
    for (const origin of this.#dots.keys()) {
      if (excess-- <= 0) break
      dropped.push(origin)
    }
    return {
      writes: [
        ...dropped.map((origin) => ({ key: prefix + origin })),
        ...news.map(([origin, seq]) => put(prefix + origin, uint, seq)),
      ],
      apply: () => {
        for (const origin of [...dropped, ...news.map(([origin]) => origin)]) this.#dots.delete(origin)
        for (const [origin, seq] of news) this.#dots.set(origin, seq)
      },
    }
  }
}
