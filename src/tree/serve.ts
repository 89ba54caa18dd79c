import { bucketOf, type ObjectKey } from '../base/ids.ts'
import type { Vector } from '../causal/vector.ts'
import type { Admission } from '../policy/admission.ts'
import type { Sink } from '../store/journal.ts'
import type { Fetched, FetchRequest } from '../wire/tree-messages.ts'
import type { Mirror } from './mirror.ts'

/** Answers a fetch from the mirror alone, with as much as it has of each object. */
export async function serve(
  mirror: Mirror,
  request: FetchRequest,
  opens: (key: ObjectKey, admission: Admission) => boolean,
  sink?: Sink,
): Promise<Fetched> {
  const since = new Map<ObjectKey, Vector>()
  const through = new Map<ObjectKey, Vector>()
  const denied: ObjectKey[] = []
  for (const [key, had] of request.since) {
    const admission = mirror.cache.admission(bucketOf(key))
    if (admission === undefined) continue
    if (opens(key, admission)) {
      since.set(key, had)
      through.set(key, mirror.through(key))
      mirror.cache.usage.touch(key)
    } else denied.push(key)
  }
  const { entries, pruned } = await mirror.read({ since, version: request.version ?? request.atLeast }, sink)
  for (const key of pruned) through.delete(key)
  // A core may still have what a mirror has pruned.
  return { entries, through, denied, pruned: [] }
}
