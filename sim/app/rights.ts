import type { Bucket, ColonyNode, Commit } from '../../src/index.ts'
import type { Fact } from '../checker/history.ts'
import { type Pair, plainMark } from './objects.ts'

/** How a node comes by its right to write: a grant, a place in a role, or being an owner. */
export type Footing = 'grant' | 'role' | 'owner'

const role = `${plainMark} editors`

/** Gives the right, or takes it away and leaves the one below. */
export function assign(bucket: Bucket, id: string, footing: Footing, gives: boolean): Promise<Commit> {
  if (footing === 'role') return bucket.setRole(id, gives ? role : null)
  const [upper, lower] = footing === 'owner' ? (['own', 'write'] as const) : (['write', 'read'] as const)
  return bucket.grant(id, gives ? upper : lower)
}

export function foundRole(bucket: Bucket): Promise<Commit> {
  return bucket.grant({ role }, 'write')
}

/** What the node has been handed back. */
export async function handedBack(node: ColonyNode, pairs: readonly Pair[]): Promise<Fact[]> {
  const operations = (await node.masked()).flatMap(({ operations, isCertain }) =>
    operations.map((one) => ({ ...one, isCertain })),
  )
  return pairs.flatMap(({ log }, object) =>
    operations
      .filter((operation) => operation.isOn(log))
      .map(
        ({ value, isCertain }): Fact => ({
          type: 'handedBack',
          id: (value as string).slice(plainMark.length),
          object,
          isCertain,
        }),
      ),
  )
}
