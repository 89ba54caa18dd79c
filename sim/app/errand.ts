import type { Procedure } from '../../src/server/index.ts'
import { idsIn, type Pair, pairsIn, plainMark } from './objects.ts'

/** A transaction of the application that migrates to a core. */
export interface Errand {
  readonly buckets: readonly string[]
  readonly objectCount: number
  /** It carries the marker, so that arguments which travel in the clear are found. */
  readonly entry: string
  readonly reads: readonly number[]
  readonly writes: readonly number[]
}

export interface Sight {
  readonly object: number
  readonly log: readonly string[]
  readonly count: number
  readonly mark: string
}

const errand: Procedure = async (tx, { buckets, objectCount, entry, reads, writes }: Errand, caller) => {
  const pairs = pairsIn(await Promise.all(buckets.map((id) => caller.openBucket(id))), objectCount)
  const sights: Sight[] = []
  for (const object of reads) {
    const { log, counter } = pairs[object] as Pair
    sights.push({ object, log: idsIn(await tx.read(log)), count: await tx.read(counter), mark: plainMark })
  }
  for (const { log, counter } of writes.map((object) => pairs[object] as Pair))
    tx.update([log.append(entry), counter.increment(1)])
  return sights
}

export const procedures = { errand }
