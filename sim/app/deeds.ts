import type { Dice } from '../base/dice.ts'

/** One thing that an application does. */
export type Deed =
  | {
      readonly kind: 'transact' | 'isolate'
      readonly reads: readonly number[]
      readonly writes: readonly number[]
      /** How long it stays open between reads. */
      readonly pauseMs: number
      /** It gives the network no time, so it fails unless all that it reads is cached. */
      readonly isImpatient: boolean
      readonly throws: boolean
    }
  | { readonly kind: 'update'; readonly writes: readonly number[] }
  | { readonly kind: 'call'; readonly reads: readonly number[]; readonly writes: readonly number[] }
  /** Takes a version, and reads the object. */
  | { readonly kind: 'bookmark'; readonly object: number }
  /** Waits for a version that some node took, and reads at it. */
  | { readonly kind: 'revisit'; readonly roll: number }
  | { readonly kind: 'subscribe'; readonly object: number }
  /** Changes objects of the other types. */
  | { readonly kind: 'edit'; readonly roll: number }

/** `isolation` is the share of deeds that are a `group.transact`, where the node is in a group. */
export function drawDeed(dice: Dice, objectCount: number, isolation: number): Deed {
  const objects = Array.from({ length: objectCount }, (_, object) => object)
  const some = (least: number, most: number): number[] => dice.some(objects, dice.between(least, most))
  const pauseMs = dice.chance(0.3) ? dice.spread(5, 600) : 0
  const manner = { pauseMs, isImpatient: dice.chance(0.4), throws: dice.chance(0.05) }
  if (dice.chance(isolation)) {
    const writes = some(1, 2)
    return { kind: 'isolate', reads: [...some(0, 1), ...writes], writes, ...manner, isImpatient: false }
  }
  const roll = dice.below(118)
  if (roll >= 112) return { kind: 'call', reads: some(1, 3), writes: some(0, 2) }
  if (roll >= 106) return { kind: 'revisit', roll: dice.below(1000) }
  if (roll >= 100) return { kind: 'bookmark', object: dice.pick(objects) }
  if (roll < 25) return { kind: 'update', writes: some(1, 3) }
  if (roll < 55) return { kind: 'transact', reads: some(1, 2), writes: some(1, 2), ...manner }
  if (roll < 88) return { kind: 'transact', reads: some(1, 4), writes: [], ...manner, throws: false }
  return roll < 94 ? { kind: 'subscribe', object: dice.pick(objects) } : { kind: 'edit', roll: dice.below(1000) }
}
