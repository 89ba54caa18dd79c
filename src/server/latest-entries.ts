import type { CoreId } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, coversStamp, raise, type Vector } from '../causal/vector.ts'
import { type Entry, sizeOf } from '../wire/envelope.ts'

/** The end of a ledger, in memory. It is read at once to be stabilised, and again for each peer. */
export class LatestEntries {
  readonly #entries: Entry[] = []
  #bytes = 0
  /** It has every entry that this does not cover. */
  readonly #start: Map<CoreId, number>

  constructor(start: Vector) {
    this.#start = new Map(start)
  }

  add(added: readonly Entry[]): void {
    for (const entry of added) {
      this.#entries.push(entry)
      this.#bytes += sizeOf(entry.envelope)
      while (this.#entries.length > limits.latestEntries || this.#bytes > limits.batchBytes) {
        const { core, position, envelope } = this.#entries.shift() as Entry
        this.#bytes -= sizeOf(envelope)
        raise(this.#start, core, position)
      }
    }
  }

  /** Undefined if they do not go back that far. */
  between(since: Vector, through: Vector): Entry[] | undefined {
    if (!covers(since, this.#start)) return undefined
    return this.#entries.filter((entry) => coversStamp(through, entry) && !coversStamp(since, entry))
  }
}
