import type { Random } from '../../base/clock.ts'
import { InvalidArgumentError, quote } from '../../base/errors.ts'
import { idBytes, randomId } from '../../base/ids.ts'
import { limits } from '../../base/limits.ts'
import type { PageId } from '../../crdt/indexes.ts'
import type { OpenPage } from './paged-log.ts'

interface Use {
  readonly type: string
  page?: OpenPage
}

/** What one node has lately done with the names in one bucket. */
export class Names {
  /** Oldest first. */
  readonly #uses = new Map<string, Use>()

  /** Throws if the name has been used as another type. */
  use(name: string, type: string): Use {
    const use = this.#uses.get(name) ?? { type }
    if (use.type !== type) {
      throw new InvalidArgumentError(
        `${quote(name)} is a ${quote(use.type)} in this bucket, not a ${quote(type)}. Give each object its own name.`,
      )
    }
    this.#uses.set(name, use)
    if (this.#uses.size > limits.rememberedNames) this.#uses.delete(this.#uses.keys().next().value as string)
    return use
  }

  pageOf(name: string, type: string, isFull: (page: OpenPage) => boolean, random: Random): OpenPage {
    const use = this.use(name, type)
    if (use.page === undefined || isFull(use.page)) {
      const number = use.page ? Number.parseInt(use.page.id.slice(0, 6), 16) + 1 : 0
      const id = (number.toString(16).padStart(6, '0').slice(-6) + randomId(random, idBytes.page - 3)) as PageId
      use.page = { id, birth: { isDue: true }, count: 0, bytes: 0 }
    }
    return use.page
  }
}
