import { getOrCreate } from '../base/collections.ts'
import type { Origin } from '../base/ids.ts'
import { type Context, type Recorder, type Reversal, uncommitted } from './data-type.ts'
import type { MapOp, Update } from './map-op.ts'
import { aliveGenerations, generationAt, isAlive, type MapState, type Slot, stateIn } from './map-state.ts'
import { exceeds, isMarked, type Seen, standingMarks, withOwnTransaction } from './marks.ts'

type MapReversal = Reversal<MapState, MapOp>

const irreversible: MapReversal = () => []

export function mapRecorder(canRemove: boolean): Recorder<MapState, MapOp> {
  const ownOrigins = new Set<Origin>([uncommitted.origin])
  const childRecorders = new Map<string, Recorder<unknown, unknown> | undefined>()

  function recordChild(before: MapState, update: Update, context: Context): MapReversal {
    const { key, generation, childType } = update
    const childIn = (state: MapState): unknown => stateIn(generationAt(state, update).children, childType)
    const record = getOrCreate(childRecorders, `${childType.name}/${generation}/${key}`, () => childType.recorder?.())
    const reverse = record?.(childIn(before), update.op, context)
    return reverse ? (state) => reverse(childIn(state)).map((op) => ({ ...update, op })) : irreversible
  }

  return (before, op, context) => {
    ownOrigins.add(context.origin)
    if (op.type === 'withdraw') return recordRemoval(before, op.key, [...op.seen.keys()], ownOrigins)
    if (op.type === 'end') return recordRemoval(before, op.key, op.generations, ownOrigins)
    const reverseChild = op.type === 'update' ? recordChild(before, op, context) : irreversible
    const reverseKey = canRemove ? recordCreation(before, op, ownOrigins) : irreversible
    // An update of a key that has been removed since would bring it back.
    return (state) => (isAlive(generationAt(state, op)) ? [...reverseChild(state), ...reverseKey(state)] : [])
  }
}

/** A key that the operation brings to life is removed again, unless someone else has written to it since. */
function recordCreation(before: MapState, slot: Slot, ownOrigins: ReadonlySet<Origin>): MapReversal {
  const { key, generation } = slot
  const earlier = generationAt(before, slot)
  if (isAlive(earlier)) return irreversible
  const known = standingMarks(earlier.writes)
  const wasEnded = isMarked(earlier.endings)
  return (state) => {
    const seen = standingMarks(generationAt(state, slot).writes)
    if ([...seen].some(([author, place]) => !ownOrigins.has(author) && exceeds(place, known.get(author)))) return []
    if (wasEnded) return [{ type: 'end', key, generations: [generation] }]
    return [{ type: 'withdraw', key, seen: new Map([[generation, withOwnTransaction(seen)]]) }]
  }
}

/** What was removed comes back, unless the key is in use again or someone else has ended it too. */
function recordRemoval(
  before: MapState,
  key: string,
  generations: readonly number[],
  ownOrigins: ReadonlySet<Origin>,
): MapReversal {
  const removed = aliveGenerations(before, key).filter((generation) => generations.includes(generation))
  const isOwn = (seen: Seen): boolean => [...seen.keys()].every((author) => ownOrigins.has(author))
  return (state) => {
    if (aliveGenerations(state, key).some((generation) => generation >= (removed[0] ?? 0))) return []
    return removed.flatMap((generation): MapOp[] => {
      const seen = standingMarks(generationAt(state, { key, generation }).endings)
      return isOwn(seen) ? [{ type: 'revive', key, generation, seen }] : []
    })
  }
}
