import { admissionKey, type Origin, objectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, raise, zero } from '../causal/vector.ts'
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
  const dots = new Map<Origin, number>()
  const take = (entries: readonly Entry[]): void => {
    for (const { envelope } of entries) if (envelope.author === principal) raise(dots, envelope.origin, envelope.last)
  }
  const since = new Map([...query.since].map(([object, had]) => [objectKey(bucket, object), had]))
  const read = { since, through: () => query.through, version: zero, isLocal: true }
  take((await ledger.journal.read(read, { whenReady: (load) => load(), take })).entries)
  return { type: 'stamped', dots }
}
