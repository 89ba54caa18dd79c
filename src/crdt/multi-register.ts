import type { Origin } from '../base/ids.ts'
import { type Decoded, decode, encode, map, struct } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { arbitrate } from './arbitration.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { savedDated } from './dated.ts'
import {
  clearMarks,
  exceeds,
  joinMarks,
  type Marks,
  marksCodec,
  noMarks,
  placeMark,
  renameSeen,
  seenCodec,
  standingMarks,
} from './marks.ts'
import { capture, frozenArray, valueCodec } from './value.ts'

const codec = struct({ value: valueCodec, seen: seenCodec })
const saved = struct({ marks: marksCodec, writes: map(origin, savedDated) })

type MultiRegisterOp = Decoded<typeof codec>
type Writes = ReadonlyMap<Origin, Decoded<typeof savedDated>>

interface MultiRegisterState {
  marks: Marks
  /** The latest write of each origin whose mark stands. */
  writes: Writes
  view: readonly unknown[] | undefined
}

/** An assignment replaces only the values that its author saw, so concurrent ones all stay. */
export const multiRegisterType: DataType<MultiRegisterState, readonly unknown[], MultiRegisterOp> = {
  name: 'multiRegister',
  ...inBinary(codec),
  operations: ['assign'],
  describe: ({ value }) => ({ name: 'assign', value: value.data }),
  create: () => ({ marks: noMarks, writes: new Map(), view: undefined }),
  copy: (state) => ({ ...state }),
  apply(state, { value, seen }, context) {
    const marks = placeMark(clearMarks(state.marks, seen, context), context)
    revise(state, marks, new Map([[context.origin, { ...context, value }]]))
  },
  read(state) {
    state.view ??= viewOf(state.writes)
    return state.view
  },
  save: (state) => encode(saved, state),
  merge(state, encoded) {
    const { marks, writes } = decode(saved, encoded)
    revise(state, joinMarks(state.marks, marks), writes)
  },
  rename: (op, renamed) => ({ ...op, seen: renameSeen(op.seen, renamed) }),
}

export function assignAll(input: unknown): Intent<MultiRegisterState, MultiRegisterOp> {
  const value = capture(input)
  return { prepare: (state) => ({ value, seen: standingMarks(state.marks) }) }
}

function revise(state: MultiRegisterState, marks: Marks, incoming: Writes): void {
  const writes = new Map(state.writes)
  for (const [author, write] of incoming) if (exceeds(write, writes.get(author))) writes.set(author, write)
  const standing = standingMarks(marks)
  for (const author of writes.keys()) if (!standing.has(author)) writes.delete(author)
  Object.assign(state, { marks, writes, view: undefined })
}

function viewOf(writes: Writes): readonly unknown[] {
  const ordered = [...writes].map(([origin, write]) => ({ ...write, origin })).sort(arbitrate)
  return frozenArray([...new Map(ordered.map(({ value }) => [value.json, value.data])).values()])
}
