import type { Origin } from '../base/ids.ts'
import { type Decoded, decode, encode, list, map, optional, struct, uint, union } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { comparePlaces, compareStrings } from './arbitration.ts'
import { type DataType, type Intent, inBinary, uncommitted } from './data-type.ts'
import { frozenSet } from './frozen.ts'
import { capture, tryCanonicalJson, type Value, valueCodec } from './value.ts'

const place = struct({ seq: uint, index: uint })
type Place = Decoded<typeof place>

const codec = union({
  add: { value: valueCodec },
  /** `seen` is each origin's latest add that the author saw. It stands for that origin's earlier ones too. */
  remove: { value: valueCodec, seen: map(origin, place) },
})

export type SetOp = Decoded<typeof codec>

/** Both only ever rise, so the order in which adds and removes arrive does not matter. */
interface Marks {
  readonly added: Place | undefined
  readonly removed: Place | undefined
}

const saved = list<Element>(
  struct({ value: valueCodec, marks: map(origin, struct({ added: optional(place), removed: optional(place) })) }),
)

/** Never changed, so copies of a set share it. */
interface Element {
  readonly value: Value
  readonly marks: ReadonlyMap<Origin, Marks>
}

export interface SetState {
  /** By canonical JSON. Removed elements stay, for an add may arrive after its remove. */
  readonly elements: Map<string, Element>
  view: ReadonlySet<unknown> | undefined
}

/** A remove undoes only the adds that its author saw, so a concurrent add wins. */
export const setType: DataType<SetState, ReadonlySet<unknown>, SetOp> = {
  name: 'set',
  ...inBinary(codec),
  operations: ['add', 'remove'],
  describe: ({ type, value }) => ({ name: type, value: value.data }),
  create: () => ({ elements: new Map(), view: undefined }),
  copy: (state) => ({ ...state, elements: new Map(state.elements) }),
  apply(state, op, context) {
    revise(state, op.value, (marks) => {
      if (op.type === 'add') return raiseMark(marks, context.origin, 'added', context)
      for (const [adder, seen] of op.seen) {
        if (adder === uncommitted.origin) raiseMark(marks, context.origin, 'removed', { ...seen, seq: context.seq })
        else raiseMark(marks, adder, 'removed', seen)
      }
    })
  },
  read(state) {
    state.view ??= viewOf([...state.elements.values()].filter(isPresent).map((element) => element.value))
    return state.view
  },
  save: (state) => encode(saved, [...state.elements.values()]),
  merge(state, encoded) {
    for (const element of decode(saved, encoded)) {
      revise(state, element.value, (marks) => {
        for (const [adder, { added, removed }] of element.marks) {
          if (added) raiseMark(marks, adder, 'added', added)
          if (removed) raiseMark(marks, adder, 'removed', removed)
        }
      })
    }
  },
  rename(op, renamed) {
    if (op.type === 'add') return op
    // The old marks stay, since each also stands for its origin's earlier adds, which may not be masked.
    const seen = new Map(op.seen)
    for (const [origin, { seq, index }] of op.seen) {
      const dot = renamed({ origin, seq })
      if (exceeds({ seq: dot.seq, index }, seen.get(dot.origin))) seen.set(dot.origin, { seq: dot.seq, index })
    }
    return { ...op, seen }
  },
}

export function add(value: unknown): Intent<SetState, SetOp> {
  return { op: { type: 'add', value: capture(value) } }
}

export function remove(value: unknown): Intent<SetState, SetOp> {
  const captured = capture(value)
  return {
    prepare(state) {
      const seen = new Map<Origin, Place>()
      for (const [adder, marks] of state.elements.get(captured.json)?.marks ?? []) {
        if (isLive(marks)) seen.set(adder, marks.added)
      }
      return { type: 'remove', value: captured, seen }
    },
  }
}

function revise(state: SetState, value: Value, change: (marks: Map<Origin, Marks>) => void): void {
  const before = state.elements.get(value.json)
  const marks = new Map(before?.marks)
  change(marks)
  if (marks.size === 0) return
  const after = { value: before?.value ?? value, marks }
  state.elements.set(value.json, after)
  if (isPresent(before) !== isPresent(after)) state.view = undefined
}

function raiseMark(marks: Map<Origin, Marks>, adder: Origin, kind: keyof Marks, { seq, index }: Place): void {
  const current = marks.get(adder) ?? { added: undefined, removed: undefined }
  if (exceeds({ seq, index }, current[kind])) marks.set(adder, { ...current, [kind]: { seq, index } })
}

function exceeds(a: Place, b: Place | undefined): boolean {
  return b === undefined || comparePlaces(a, b) > 0
}

function isLive(marks: Marks): marks is Marks & { readonly added: Place } {
  return marks.added !== undefined && exceeds(marks.added, marks.removed)
}

function isPresent(element: Element | undefined): boolean {
  return element !== undefined && [...element.marks.values()].some(isLive)
}

function viewOf(values: Value[]): ReadonlySet<unknown> {
  values.sort((a, b) => compareStrings(a.json, b.json))
  const texts = new Set<string | undefined>(values.map((value) => value.json))
  return frozenSet(
    values.map((value) => value.data),
    (value) => texts.has(tryCanonicalJson(value)),
  )
}
