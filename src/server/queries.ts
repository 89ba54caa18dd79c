import { admissionKey, type ObjectKey, type Origin, objectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { at, covers, coversStamp, raise, raiseAll, type Vector, zero } from '../causal/vector.ts'
import type { PermitChecker } from '../policy/permits.ts'
import { type Answer, type Call, declined } from '../wire/call-messages.ts'
import type { Entry } from '../wire/envelope.ts'
import { anyBucket } from '../wire/permit.ts'
import type { Ledger } from './ledger.ts'

type Query = Extract<Call, { type: 'buckets' | 'stamped' }>

/** Answers what an identity asks about itself. */
export async function answerQuery(ledger: Ledger, checker: PermitChecker, query: Query): Promise<Answer> {
  const { principal, bucket } = query.permit
  if (!checker.isValid(query.permit)) return declined('the permit is not valid')
  if (query.type === 'buckets') {
    if (bucket !== anyBucket) return declined('the permit is for one bucket')
    const buckets = ledger.admissionsOf(principal).flatMap(({ bucket: id, founding, standing }) => {
      const right = standing.levelOf(principal)
      return founding && right !== 'none' ? { id, creator: founding.creator, right } : []
    })
    return { type: 'buckets', buckets: buckets.slice(0, limits.maxListedBuckets) }
  }
  if (!ledger.admission(bucket)?.admits(principal, admissionKey(bucket)) || !covers(ledger.vector, query.through)) {
    return declined('the core does not know of that yet')
  }
  return place(ledger, query)
}

async function place(
  ledger: Ledger,
  { permit, dots: asked, since: objects, through }: Extract<Query, { type: 'stamped' }>,
): Promise<Answer> {
  const since = new Map([...objects].map(([object, had]) => [objectKey(permit.bucket, object), had]))
  const [dots, doubtful] = [new Map<Origin, number>(), new Map<Origin, number>()]
  // Per origin, the last transaction before the first that is found beyond, or that the core lacks.
  const unfound = new Map([...asked.keys()].map((origin) => [origin, at(ledger.dots, origin)]))
  const take = (entries: readonly Entry[]): void => {
    for (const { envelope, ...stamp } of entries) {
      const { author, origin, first, last } = envelope
      if (author !== permit.principal || !asked.has(origin)) continue
      if (coversStamp(through, stamp)) raise(dots, origin, last)
      else unfound.set(origin, Math.min(at(unfound, origin), first - 1))
    }
  }
  const [{ journal, vector }, floors] = [ledger, new Map([...since.keys()].map((key) => [key, zero]))]
  const read = { since, through: () => vector, version: zero, floors, isLocal: true }
  take((await journal.read(read, { whenReady: (load) => load(), take })).entries)
  const hasGapsAfter = async (vectors: ReadonlyMap<ObjectKey, Vector>): Promise<boolean> =>
    (await journal.read({ since: vectors, through: () => zero, version: zero })).pruned.size > 0
  if (await hasGapsAfter(since)) {
    const isDeep = await hasGapsAfter(new Map([...since.keys()].map((key) => [key, through])))
    raiseAll(isDeep ? doubtful : dots, unfound)
  }
  return { type: 'stamped', dots, doubtful }
}
