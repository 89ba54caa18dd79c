import type { BucketId, ObjectKey } from '../base/ids.ts'
import { covers, coversStamp, type Dots, join, meet, type Vector, zero } from '../causal/vector.ts'
import type { Write } from '../store/disk.ts'
import { type Entry, type Envelope, select } from '../wire/envelope.ts'
import type { Fetched } from '../wire/tree-messages.ts'
import type { Mirror } from './mirror.ts'

/** The reply to a fetch, with what the asker had of each object when it asked. */
export interface Supply extends Pick<Fetched, 'entries' | 'through'> {
  readonly since: ReadonlyMap<ObjectKey, Vector>
}

/** One atomic step of a mirror. */
export interface Revision {
  /** The new base, which covers the present one. */
  readonly base?: Vector
  /** No transaction under the new base has a later hybrid logical time. */
  readonly baseTime?: number
  /** The new entries of all current objects but those in `refreshed`. */
  readonly entries?: readonly Entry[]
  /** Objects that get only what `fetched` has for them. They are current afterwards if that reaches the base. */
  readonly refreshed?: Iterable<ObjectKey>
  readonly fetched?: readonly Supply[]
  /** Leaves the tail. */
  readonly covered?: Dots
  /** Joins the tail. */
  readonly envelopes?: readonly Envelope[]
  /** Saved in the same batch. */
  readonly writes?: readonly Write[]
}

/** What a step did. */
export interface Revised {
  /** The entries that were added to the journal. */
  readonly entries: readonly Entry[]
  /** The envelopes that were added to the tail. */
  readonly envelopes: readonly Envelope[]
  readonly covered: Dots
  /** The envelopes that left the tail. */
  readonly dropped: readonly Envelope[]
  /** The objects that got a checkpoint in place of some entries. */
  readonly skipped: ReadonlySet<ObjectKey>
  /** For those of them that were current, the floor that their journal had before. */
  readonly floors: ReadonlyMap<ObjectKey, Vector>
  /** The objects that became current, or fell behind. */
  readonly flipped: readonly ObjectKey[]
  /** The objects whose journal was thrown away, since it rested on a checkpoint that cannot be trusted. */
  readonly spoiled: readonly ObjectKey[]
  /** The buckets whose admission list changed. */
  readonly buckets: ReadonlySet<BucketId>
}

/** Keeps exactly the entries that each object lacks and `base` covers. A fetched journal often reaches further. */
export function sift(
  mirror: Mirror,
  revision: Revision,
  base: Vector,
): { entries: Entry[]; through: Map<ObjectKey, Vector> } {
  const { cache } = mirror
  const refreshed = [...(revision.refreshed ?? [])].filter((key) => cache.has(key))
  const through = new Map(refreshed.map((key) => [key, mirror.through(key)]))
  let entries = select(
    revision.entries ?? [],
    (key, stamp) =>
      cache.current.has(key) && !through.has(key) && coversStamp(base, stamp) && !coversStamp(mirror.base, stamp),
  )
  for (const fetched of revision.fetched ?? []) {
    const before = new Map(through)
    for (const [key, had] of before) {
      // Its journal may have been thrown away while the reply was on its way.
      if (!covers(had, fetched.since.get(key) ?? zero)) continue
      through.set(key, join(had, meet(fetched.through.get(key) ?? zero, base)))
    }
    entries = entries.concat(
      select(
        fetched.entries,
        (key, stamp) => coversStamp(through.get(key) ?? zero, stamp) && !coversStamp(before.get(key) ?? zero, stamp),
      ),
    )
  }
  // The journal finds a stamp's last copy, so a page that came twice would put an origin's entries out of order.
  const met = new Set<string>()
  return {
    entries: select(entries, (key, { core, position }) => met.size < met.add(key + core + position).size),
    through,
  }
}
