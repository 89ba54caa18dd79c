import type { BucketId, ObjectKey } from '../base/ids.ts'
import type { Dots, Vector } from '../causal/vector.ts'
import type { Admission } from '../policy/admission.ts'
import type { Found, Sink } from '../store/journal.ts'
import type { Answer, Call } from '../wire/call-messages.ts'
import type { Envelope } from '../wire/envelope.ts'
import type { Cluster, Fetched, FetchRequest, Interest } from '../wire/tree-messages.ts'

/** What a hub serves to its clients: a core's ledger, or a border's mirror. It reports its changes to the hub. */
export interface Source {
  /** A K-stable vector. */
  readonly base: Vector
  /** What it would not store again if it were pushed. */
  readonly dots: Dots
  readonly time: number
  readonly cluster: Cluster
  /** Whether it can serve a client whose base is `vector`. It waits a bounded time to be able to. */
  reach(vector: Vector): Promise<boolean>
  admission(bucket: BucketId): Admission | undefined
  /** Whether the object's journal is complete up to the base. */
  holds(key: ObjectKey): boolean
  /** Starts to keep these objects up to date. */
  want(interest: Interest): void
  /** The entries of objects that it holds, after their vectors in `since` and up to `through`. */
  read(since: ReadonlyMap<ObjectKey, Vector>, through: Vector, sink: Sink): Promise<Found>
  fetch(request: FetchRequest, sink: Sink): Promise<Fetched>
  call(call: Call): Promise<Answer>
  /** Takes verified, whole envelopes, and tracks those that it has already. Resolves once it can take more. */
  accept(envelopes: readonly Envelope[]): Promise<void>
  /** Reports how far these origins have come, now or as soon as it knows. */
  track(dots: Dots): void
}
