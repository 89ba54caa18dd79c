import { LimitError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { type Entry, sizeOf } from '../wire/envelope.ts'
import type { Piece } from '../wire/tree-messages.ts'

/** How far the long replies that are on their way have come, in journal entries. */
export interface CatchUp {
  readonly received: number
  readonly total: number
}

interface Gathering {
  readonly entries: Entry[]
  bytes: number
  left: number
}

/** Gathers the pages that come ahead of a long advance or fetched reply. They take effect only together. */
export class Pieces {
  readonly #streams = new Map<string, Gathering>()

  get progress(): CatchUp | undefined {
    const streams = [...this.#streams.values()]
    const received = streams.reduce((sum, { entries }) => sum + entries.length, 0)
    return streams.length > 0 ? { received, total: streams.reduce((sum, { left }) => sum + left, received) } : undefined
  }

  add({ of, id, entries, left }: Piece): void {
    const stream = this.#streams.get(of + id) ?? { entries: [], bytes: 0, left }
    this.#streams.set(of + id, stream)
    stream.left = left
    for (const item of entries) {
      stream.entries.push(item)
      stream.bytes += sizeOf(item.envelope)
    }
    const bytes = [...this.#streams.values()].reduce((sum, other) => sum + other.bytes, 0)
    if (bytes > limits.maxCatchUpBytes || this.#streams.size > 2 * limits.maxConcurrentFetches) {
      throw new LimitError(`it has more than ${limits.maxCatchUpBytes} bytes to send at once`)
    }
  }

  /** All the entries of a reply whose `last` have come. */
  finish(of: Piece['of'], id: number, last: readonly Entry[]): readonly Entry[] {
    const stream = this.#streams.get(of + id)
    this.#streams.delete(of + id)
    return stream ? stream.entries.concat(last) : last
  }
}
