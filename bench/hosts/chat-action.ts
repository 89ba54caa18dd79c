import type { Bucket, Transaction } from 'colony-edge'

export interface Action {
  readonly bucketId: string
  /** A channel, or a thread in the archive. */
  readonly place: string
  readonly post?: string
}

export interface Seen {
  readonly last: readonly string[]
  readonly length: number
  readonly count: number
}

/** Refreshes a channel or a thread, and perhaps posts in it. It runs at the edge, or at a core as a procedure. */
export async function act(
  tx: Transaction,
  { bucketId, place, post }: Action,
  opener: { openBucket(id: string): Promise<Bucket> },
): Promise<Seen> {
  const bucket = await opener.openBucket(bucketId)
  const [log, counter] = [bucket.log<string>(`messages/${place}`), bucket.counter(`count/${place}`)]
  const [messages, count] = await Promise.all([tx.read(log), tx.read(counter)])
  if (post !== undefined) tx.update([log.append(post), counter.increment(1)])
  return { last: messages.slice(-10), length: messages.length, count }
}
