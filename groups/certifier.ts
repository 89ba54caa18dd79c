import { getOrCreate } from '../src/base/collections.ts'
import { isDataObject, type ObjectKey, type Origin, objectOf } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import { covers, type Dots, raise } from '../src/causal/vector.ts'
import { type Envelope, keysOf } from '../src/wire/envelope.ts'
import type { Write } from './messages.ts'

/** Remembers the latest writes in the log, to decide first-committer-wins the same way at every member. */
export class Certifier {
  /** Oldest first. */
  readonly #writes = new Set<Write>()
  readonly #byObject = new Map<ObjectKey, Map<Origin, Write>>()
  #forgotten: number

  constructor(writes: readonly Write[], forgotten: number) {
    this.#forgotten = forgotten
    for (const write of writes) this.#add(write)
  }

  get writes(): Write[] {
    return [...this.#writes]
  }

  /** The position of the latest write that is no longer remembered. */
  get forgotten(): number {
    return this.#forgotten
  }

  /** Whether its snapshot, the log up to `position` and the dots in `seen`, has every write to its objects. */
  passes(envelope: Envelope, position: number, seen: Dots): boolean {
    return position >= this.#forgotten && covers(seen, this.writersSince(envelope, position))
  }

  /** The dots that wrote one of the envelope's objects after `position`. */
  writersSince(envelope: Envelope, position: number): Dots {
    const writers = new Map<Origin, number>()
    for (const key of dataKeysOf(envelope)) {
      for (const write of this.#byObject.get(key)?.values() ?? []) {
        if (write.position > position) raise(writers, write.origin, write.seq)
      }
    }
    return writers
  }

  record(envelope: Envelope, position: number): void {
    for (const key of dataKeysOf(envelope)) this.#add({ key, origin: envelope.origin, seq: envelope.last, position })
    for (const oldest of this.#writes) {
      if (this.#writes.size <= limits.certifiedWrites) break
      this.#forgotten = oldest.position
      this.#writes.delete(oldest)
      const ofObject = this.#byObject.get(oldest.key)
      ofObject?.delete(oldest.origin)
      if (ofObject?.size === 0) this.#byObject.delete(oldest.key)
    }
  }

  /** Whoever has seen a write has seen its origin's earlier ones, so only the latest is kept. */
  #add(write: Write): void {
    const ofObject = getOrCreate(this.#byObject, write.key, () => new Map<Origin, Write>())
    const earlier = ofObject.get(write.origin)
    if (earlier && earlier.seq >= write.seq) return
    if (earlier) this.#writes.delete(earlier)
    ofObject.set(write.origin, write)
    this.#writes.add(write)
  }
}

/** Keys and traces that ride along with a transaction are no conflict, and neither is a checkpoint. */
function dataKeysOf(envelope: Envelope): ObjectKey[] {
  return envelope.isCheckpoint ? [] : keysOf(envelope).filter((key) => isDataObject(objectOf(key)))
}
