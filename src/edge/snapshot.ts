import type { SetMap } from '../base/collections.ts'
import type { BucketId, ObjectKey } from '../base/ids.ts'
import { at, type Vector, type Version } from '../causal/vector.ts'
import type { Judge } from '../policy/judge.ts'
import type { Revised } from '../tree/revision.ts'
import { type Envelope, keysOf } from '../wire/envelope.ts'
import type { Slot } from './objects/references.ts'
import type { Replica } from './objects/replica.ts'

/** What was visible at one moment. Taking one copies no object. */
export interface Snapshot extends Version {
  /** The view's count of steps when it was taken. It is -1 for an earlier version, which no live object shows. */
  readonly step: number
  /** The node's base when it was taken. */
  readonly latest: Vector
  /** Objects as they were, for those that have changed since. */
  readonly kept: Map<Slot, Replica>
  /** The envelopes that have left the tail since. A checkpoint may have come in place of their entries. */
  readonly left: SetMap<ObjectKey, Envelope>
  /** The floors that journals had then, for those whose floor has risen since with no entry taken out. */
  readonly floors: Map<ObjectKey, Vector>
  /** How writes were judged then, in the buckets where that has changed since. */
  readonly judges: Map<BucketId, Judge>
}

/** Keeps what a step takes away from the mirror and the snapshot may yet need. */
export function remember({ dots, left, floors }: Snapshot, revised: Revised): void {
  for (const envelope of revised.dropped) {
    if (envelope.first <= at(dots, envelope.origin)) for (const key of keysOf(envelope)) left.add(key, envelope)
  }
  for (const [key, floor] of revised.floors) if (!floors.has(key)) floors.set(key, floor)
  for (const key of revised.spoiled) floors.delete(key)
}
