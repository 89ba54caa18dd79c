import type { Bucket, ColonyNode, RegisterReference, WaitOptions } from 'colony-edge'
import { fieldsOf, isName, isTime } from './values.ts'

/** Why a user was removed from a workspace. */
export interface Notice {
  readonly workspace: string
  /** The remover's name. */
  readonly by: string
  /** It may be empty. */
  readonly reason: string
  readonly sentMs: number
}

export const maxReasonChars = 500
const maxSearchedBuckets = 64

function noticeIn(bucket: Bucket): RegisterReference<unknown> {
  return bucket.register('notice')
}

/** A former reader is sent nothing more of the workspace, so the notice gets a bucket of its own. */
export async function sendNotice(node: ColonyNode, to: string, notice: Notice): Promise<void> {
  const bucket = await node.createBucket()
  await node.update(noticeIn(bucket).assign(notice))
  await bucket.grant(to, 'read')
}

/** The latest notice about the workspace. Anyone can share a bucket with anyone, so only `senders` are believed. */
export async function findNotice(
  node: ColonyNode,
  workspace: string,
  senders: readonly string[],
  options: WaitOptions,
): Promise<Notice | undefined> {
  const shared = await node.buckets({ ...options, stale: true })
  const candidates = shared.filter(({ right, creator }) => right === 'read' && senders.includes(creator))
  const reads = await Promise.allSettled(
    candidates
      .slice(-maxSearchedBuckets)
      .map(async ({ id }) => node.read(noticeIn(await node.openBucket(id, options)), options)),
  )
  return reads
    .flatMap((read) => (read.status === 'fulfilled' && isNotice(read.value) ? [read.value] : []))
    .filter((notice) => notice.workspace === workspace)
    .sort((a, b) => b.sentMs - a.sentMs)[0]
}

function isNotice(value: unknown): value is Notice {
  const { workspace, by, reason, sentMs } = fieldsOf(value)
  return typeof workspace === 'string' && isName(by) && typeof reason === 'string' && isTime(sentMs)
}
