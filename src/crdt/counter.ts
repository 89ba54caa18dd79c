import { InvalidArgumentError } from '../base/errors.ts'
import type { Origin } from '../base/ids.ts'
import { bool, convert, decode, encode, map, struct, uint } from '../wire/codec.ts'
import { origin, wholeNumber } from '../wire/fields.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { describe } from './value.ts'

interface CounterState {
  /** Exact at any size. Only reading rounds, so the order of the increments never shows. */
  sum: bigint
  /** What each origin has added, up to which of its transactions. */
  readonly shares: Map<Origin, { readonly seq: number; readonly sum: bigint }>
}

const saved = map(origin, struct({ seq: uint, sum: wholeNumber }))

/** The amount to add. */
type CounterOp = number

export const counterType: DataType<CounterState, number, CounterOp> = {
  name: 'counter',
  ...inBinary(
    convert(
      struct({ negative: bool, magnitude: uint }),
      ({ negative, magnitude }) => (negative ? -magnitude : magnitude),
      (amount) => ({ negative: amount < 0, magnitude: Math.abs(amount) }),
    ),
  ),
  operations: ['increment'],
  describe: (value) => ({ name: 'increment', value }),
  create: () => ({ sum: 0n, shares: new Map() }),
  copy: ({ sum, shares }) => ({ sum, shares: new Map(shares) }),
  apply(state, amount, { origin, seq }) {
    state.sum += BigInt(amount)
    state.shares.set(origin, { seq, sum: (state.shares.get(origin)?.sum ?? 0n) + BigInt(amount) })
  },
  read: (state) => Number(state.sum),
  save: (state) => encode(saved, state.shares),
  merge(state, encoded, has) {
    for (const [origin, share] of decode(saved, encoded)) {
      if (has(origin, share.seq)) continue
      state.sum += share.sum - (state.shares.get(origin)?.sum ?? 0n)
      state.shares.set(origin, share)
    }
  },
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
