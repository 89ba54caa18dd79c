import type { CoreId } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, coversStamp, raise, type Vector } from '../causal/vector.ts'
import type { Entry } from '../wire/envelope.ts'

/** An entry is a view of the message that it came in, and keeps all of that alive however small it is itself. */
function frameOf(entry: Entry | undefined): ArrayBufferLike | undefined {
  return entry?.envelope.signature.buffer
}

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
      if (frameOf(entry) !== frameOf(this.#entries.at(-1))) this.#bytes += frameOf(entry)?.byteLength ?? 0
      this.#entries.push(entry)
      while (this.#entries.length > limits.latestEntries || this.#bytes > limits.batchBytes) {
        const oldest = this.#entries.shift() as Entry
        if (frameOf(oldest) !== frameOf(this.#entries[0])) this.#bytes -= frameOf(oldest)?.byteLength ?? 0
        raise(this.#start, oldest.core, oldest.position)
      }
    }
  }

  /** Undefined if they do not go back that far. */
  between(since: Vector, through: Vector): Entry[] | undefined {
    if (!covers(since, this.#start)) return undefined
    return this.#entries.filter((entry) => coversStamp(through, entry) && !coversStamp(since, entry))
  }
}
