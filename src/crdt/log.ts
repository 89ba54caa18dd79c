import { groupBy } from '../base/collections.ts'
import { decode, encode, list, map } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { arbitrate } from './arbitration.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { type Dated, saveDated, savedDated } from './dated.ts'
import { capture, frozenArray, type Value, valueCodec } from './value.ts'

export interface LogState {
  readonly entries: Dated[]
  /** Sorting waits for a read, so that a long offline history merges in one pass and not entry by entry. */
  sorted: boolean
  view: readonly unknown[] | undefined
}

export type LogOp = Value

const saved = map(origin, list(savedDated))

/** Values in arbitration order. */
export const logType: DataType<LogState, readonly unknown[], LogOp> = {
  name: 'log',
  ...inBinary(valueCodec),
  operations: ['append'],
  describe: ({ data }) => ({ name: 'append', value: data }),
  create: () => ({ entries: [], sorted: true, view: undefined }),
  copy: (state) => ({ ...state, entries: state.entries.slice() }),
  apply(state, { data }, context) {
    const last = state.entries.at(-1)
    if (last !== undefined && arbitrate(context, last.context) < 0) state.sorted = false
    state.entries.push({ data, context })
    state.view = undefined
  },
  read(state) {
    state.view ??= frozenArray(sortedEntries(state).map((entry) => entry.data))
    return state.view
  },
  save({ entries }) {
    const byOrigin = groupBy(entries, ({ context }) => context.origin)
    return encode(saved, new Map([...byOrigin].map(([origin, own]) => [origin, own.map(saveDated)])))
  },
  merge(state, encoded, has) {
    for (const [origin, own] of decode(saved, encoded)) {
      for (const { value, ...place } of own) if (!has(origin, place.seq)) this.apply(state, value, { origin, ...place })
    }
  },
}

export function append(value: unknown): Intent<LogState, LogOp> {
  return { op: capture(value) }
}

/** In arbitration order. This is the state's own array, which later operations change. */
export function sortedEntries(state: LogState): readonly Dated[] {
  if (!state.sorted) state.entries.sort((a, b) => arbitrate(a.context, b.context))
  state.sorted = true
  return state.entries
}
