import { bytes, type Decoded, list, struct } from '../../wire/codec.ts'
import { dots, principal } from '../../wire/fields.ts'

/** An object's state, as a keeper seals it. */
export const checkpoint = struct({
  /** Per author, the state of its writes alone; and per origin, the last transaction that is in it and how many show. */
  shares: list(struct({ author: principal, applied: dots, shown: dots, state: bytes })),
  /** Each initial content once, as an operation, with those who gave it and are not masked. */
  initials: list(struct({ op: bytes, givers: list(principal) })),
})
export type Checkpoint = Decoded<typeof checkpoint>

/** At least what it takes in an envelope. */
export function sizeOf({ shares, initials }: Checkpoint): number {
  const ofShares = shares.reduce((sum, { state, applied }) => sum + state.length + 48 * applied.size + 80, 0)
  return initials.reduce((sum, { op, givers }) => sum + op.length + 40 * givers.length + 8, ofShares)
}
