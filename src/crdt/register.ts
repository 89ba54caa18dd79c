import { arbitrate } from './arbitration.ts'
import type { Context, DataType, Intent } from './data-type.ts'
import { capture, type Value, valueCodec } from './value.ts'

export interface RegisterState {
  winner: { readonly data: unknown; readonly context: Context } | undefined
}

export type RegisterOp = Value

/** The last writer wins. */
export const registerType: DataType<RegisterState, unknown, RegisterOp> = {
  name: 'register',
  codec: valueCodec,
  create: () => ({ winner: undefined }),
  copy: (state) => ({ ...state }),
  apply(state, { data }, context) {
    if (state.winner === undefined || arbitrate(context, state.winner.context) > 0) state.winner = { data, context }
  },
  read: (state) => state.winner?.data,
}

export function assign(value: unknown): Intent<RegisterState, RegisterOp> {
  return { op: capture(value) }
}
