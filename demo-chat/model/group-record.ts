import type { Bucket, MultiRegisterReference, Reader } from 'colony-edge'
import { fieldsOf, isString } from './values.ts'

/** What a workspace says about its peer group. */
export interface GroupRecord {
  readonly id: string
  /** One more than that of the group that it replaced. */
  readonly generation: number
  /** How many removals its founder had seen. Whoever was removed later knows the invite. */
  readonly removals: number
  /** Whether it replaced a group that may still be running somewhere. */
  readonly isRecovery: boolean
  /** The last member takes it away on leaving, which spares the next visitor the wait for an answer. */
  readonly invite?: string | undefined
}

/** A plain register would let a late refresh of an old group's contacts overwrite that group's successor. */
export function groupRecordsIn(bucket: Bucket): MultiRegisterReference<unknown> {
  return bucket.multiRegister('group')
}

/** A total order on groups, so that all who know of two choose the same one. */
export function outranks(a: GroupRecord, b: GroupRecord): boolean {
  return a.generation === b.generation ? a.id < b.id : a.generation > b.generation
}

export async function readGroupRecord(tx: Reader, bucket: Bucket): Promise<GroupRecord | undefined> {
  let best: GroupRecord | undefined
  for (const record of (await tx.read(groupRecordsIn(bucket))).filter(isGroupRecord)) {
    if (best === undefined || outranks(record, best) || (record.id === best.id && !best.invite)) best = record
  }
  return best
}

function isGroupRecord(value: unknown): value is GroupRecord {
  const { id, generation, removals, isRecovery, invite = '' } = fieldsOf(value)
  return (
    [id, invite].every(isString) &&
    [generation, removals].every(Number.isSafeInteger) &&
    typeof isRecovery === 'boolean'
  )
}
