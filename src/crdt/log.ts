import { groupBy } from '../base/collections.ts'
import { decode, encode, list, map } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { arbitrate } from './arbitration.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { type Dated, saveDated, savedDated } from './dated.ts'
import { capture, frozenArray, type Value, valueCodec } from './value.ts'

export interface LogState {
  readonly entries: Dated[]
  /** How many of them are in order. Sorting waits for a read, so that a long offline history merges in one pass. */
  sorted: number
  /** The values of the first entries, as far as they have been read and have not moved since. */
  readonly values: unknown[]
  hasBytes: boolean
  view: readonly unknown[] | undefined
}

type LogOp = Value

const saved = map(origin, list(savedDated))

/** Values in arbitration order. */
export const logType: DataType<LogState, readonly unknown[], LogOp> = {
  name: 'log',
  ...inBinary(valueCodec),
  operations: ['append'],
  describe: ({ data }) => ({ name: 'append', value: data }),
  create: () => ({ entries: [], sorted: 0, values: [], hasBytes: false, view: undefined }),
  copy: (state) => ({ ...state, entries: state.entries.slice(), values: state.values.slice() }),
  apply(state, { data }, context) {
    state.entries.push({ data, context })
    state.hasBytes ||= data instanceof Uint8Array
    state.view = undefined
  },
  read(state) {
    if (state.view) return state.view
    const [entries, { values }] = [sortedEntries(state), state]
    while (values.length < entries.length) values.push((entries[values.length] as Dated).data)
    state.view = state.hasBytes ? frozenArray(values) : Object.freeze(values.slice())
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
  const { entries, values } = state
  if (state.sorted === entries.length) return entries
  const late = entries.splice(state.sorted).sort(compare)
  // What arrives is mostly recent, so only the end of the log is sorted again.
  const start = entries.findLastIndex((entry) => compare(entry, late[0] as Dated) < 0) + 1
  for (const entry of entries.splice(start).concat(late).sort(compare)) entries.push(entry)
  values.length = Math.min(values.length, start)
  state.sorted = entries.length
  return entries
}

function compare(a: Dated, b: Dated): number {
  return arbitrate(a.context, b.context)
}
