import { decode, encode, optional, struct } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { arbitrate } from './arbitration.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { type Dated, saveDated, savedDated } from './dated.ts'
import { capture, type Value, valueCodec } from './value.ts'

export interface RegisterState {
  winner: Dated | undefined
}

export type RegisterOp = Value

const saved = optional(struct({ origin, winner: savedDated }))

/** The last writer wins. */
export const registerType: DataType<RegisterState, unknown, RegisterOp> = {
  name: 'register',
  ...inBinary(valueCodec),
  operations: ['assign'],
  describe: ({ data }) => ({ name: 'assign', value: data }),
  create: () => ({ winner: undefined }),
  copy: (state) => ({ ...state }),
  apply(state, { data }, context) {
    if (state.winner === undefined || arbitrate(context, state.winner.context) > 0) state.winner = { data, context }
  },
  read: (state) => state.winner?.data,
  save: ({ winner }) => encode(saved, winner && { origin: winner.context.origin, winner: saveDated(winner) }),
  merge(state, encoded) {
    const found = decode(saved, encoded)
    if (found === undefined) return
    const { value, ...place } = found.winner
    this.apply(state, value, { origin: found.origin, ...place })
  },
}

export function assign(value: unknown): Intent<RegisterState, RegisterOp> {
  return { op: capture(value) }
}
