import { InvalidArgumentError } from '../base/errors.ts'
import { bool, convert, struct, uint } from '../wire/codec.ts'
import type { DataType, Intent } from './data-type.ts'
import { describe } from './value.ts'

export interface CounterState {
  /** Exact at any size. Only reading rounds, so the order of the increments never shows. */
  sum: bigint
}

/** The amount to add. */
export type CounterOp = number

export const counterType: DataType<CounterState, number, CounterOp> = {
  name: 'counter',
  codec: convert(
    struct({ negative: bool, magnitude: uint }),
    ({ negative, magnitude }) => (negative ? -magnitude : magnitude),
    (amount) => ({ negative: amount < 0, magnitude: Math.abs(amount) }),
  ),
  create: () => ({ sum: 0n }),
  copy: (state) => ({ ...state }),
  apply(state, amount) {
    state.sum += BigInt(amount)
  },
  read: (state) => Number(state.sum),
}

export function increment(n: number): Intent<CounterState, CounterOp> {
  if (!Number.isSafeInteger(n)) {
    throw new InvalidArgumentError(
      `A counter takes only safe integers, not ${describe(n)}. Floats do not add associatively, so replicas would ` +
        'disagree on the sum. Count in a unit that keeps the amounts whole.',
    )
  }
  return { op: n }
}
