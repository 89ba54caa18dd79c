import type { WaitLimit } from '../base/async.ts'
import { UnavailableError } from '../base/errors.ts'
import { admissionKey, type BucketId, bucketOf, isAdmissionKey } from '../base/ids.ts'
import { changeIn, type Right } from '../policy/change.ts'
import { anyBucket } from '../wire/permit.ts'
import { askCore } from './asking.ts'
import type { Engine } from './engine.ts'

export interface SharedBucket {
  /** What to pass to `openBucket`. */
  readonly id: string
  /** The identity that made it. Anyone can share a bucket with anyone. */
  readonly creator: string
  readonly right: Right
}

/** @internal What a core says, corrected by the admission lists on this device. */
export async function listBuckets(engine: Engine, limit: WaitLimit, mayBeStale: boolean): Promise<SharedBucket[]> {
  const { branch, permits, identity } = engine
  const { mirror, intake, uplink } = branch
  const isOnce = mayBeStale || uplink.status.state === 'disconnected'
  const call = () => ({ type: 'buckets', permit: permits.own(anyBucket) }) as const
  const answer = await askCore(branch, call, 'buckets', { ...limit, isOnce }).catch((error: unknown) => {
    if (!isOnce || !(error instanceof UnavailableError)) throw error
  })
  const all = new Map<BucketId, SharedBucket>(answer?.buckets.map((shared) => [shared.id, shared]))
  // A group can bring a grant that no core has.
  const sections = mirror.tail.all().flatMap((envelope) => envelope.sections)
  const granted = sections.filter((section) => changeIn(section)?.assignments.has(identity.id))
  await intake.load(granted.map(({ bucket }) => admissionKey(bucket)))
  for (const id of mirror.cache.keys().filter(isAdmissionKey).map(bucketOf)) {
    const { founding, standing } = mirror.cache.admission(id) ?? {}
    const right = standing?.levelOf(identity.id) ?? 'none'
    const isPending = mirror.tail.touching(admissionKey(id)).size > 0
    if (founding === undefined || (answer && !isPending)) continue
    if (right === 'none') all.delete(id)
    else all.set(id, { id, creator: founding.creator, right })
  }
  return [...all.values()]
}
