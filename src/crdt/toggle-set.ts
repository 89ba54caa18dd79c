import { type Decoded, decode, encode, list, struct, union } from '../wire/codec.ts'
import { compareStrings } from './arbitration.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { frozenSet } from './frozen.ts'
import { joinMarks, type Marks, marksCodec, noMarks, seenCodec } from './marks.ts'
import { applyToggle, isOn, renameToggle, type Toggle, turn, turnsOn, type Winner } from './toggle.ts'
import { capture, tryCanonicalJson, type Value, valueCodec } from './value.ts'

const codec = union({ mark: { value: valueCodec }, clear: { value: valueCodec, seen: seenCodec } })
const saved = list<Element>(struct({ value: valueCodec, marks: marksCodec }))

export type SetOp = Decoded<typeof codec>

/** Never changed, so copies of a set share it. */
interface Element {
  readonly value: Value
  readonly marks: Marks
}

export interface SetState {
  /** By canonical JSON. Removed elements stay, for an add may arrive after its remove. */
  readonly elements: Map<string, Element>
  view: ReadonlySet<unknown> | undefined
}

export type SetType = DataType<SetState, ReadonlySet<unknown>, SetOp>

/** A set that has a toggle for each value. */
export function toggleSet(name: string, winner: Winner): SetType {
  function revise(state: SetState, value: Value, change: (toggle: Toggle) => Marks): void {
    const before = state.elements.get(value.json)
    const marks = change(before?.marks)
    if (marks.size === 0 && !isOn(winner, marks)) return
    state.elements.set(value.json, { value: before?.value ?? value, marks })
    if (isOn(winner, before?.marks) !== isOn(winner, marks)) state.view = undefined
  }

  return {
    name,
    ...inBinary(codec),
    operations: ['add', 'remove'],
    describe: (op) => ({ name: turnsOn(winner, op) ? 'add' : 'remove', value: op.value.data }),
    create: () => ({ elements: new Map(), view: undefined }),
    copy: (state) => ({ ...state, elements: new Map(state.elements) }),
    apply: (state, op, context) => revise(state, op.value, (toggle) => applyToggle(toggle, op, context)),
    read(state) {
      state.view ??= viewOf([...state.elements.values()].filter(({ marks }) => isOn(winner, marks)))
      return state.view
    },
    save: (state) => encode(saved, [...state.elements.values()]),
    merge(state, encoded) {
      for (const { value, marks } of decode(saved, encoded)) {
        revise(state, value, (toggle) => joinMarks(toggle ?? noMarks, marks))
      }
    },
    rename: renameToggle,
  }
}

export function turnElement(input: unknown, { wins }: { readonly wins: boolean }): Intent<SetState, SetOp> {
  const value = capture(input)
  return turn(wins, { value }, (state: SetState) => state.elements.get(value.json)?.marks)
}

function viewOf(elements: readonly Element[]): ReadonlySet<unknown> {
  const values = elements.map(({ value }) => value).sort((a, b) => compareStrings(a.json, b.json))
  const texts = new Set<string | undefined>(values.map((value) => value.json))
  return frozenSet(
    values.map((value) => value.data),
    (value) => texts.has(tryCanonicalJson(value)),
  )
}
