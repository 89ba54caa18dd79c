import { InvalidArgumentError } from '../base/errors.ts'
import { decode, encode, optional, union } from '../wire/codec.ts'
import { type DataType, type Intent, inBinary } from './data-type.ts'
import { joinMarks, marksCodec, noMarks, seenCodec } from './marks.ts'
import { applyToggle, isOn, renameToggle, type Toggle, type ToggleOp, turn, turnsOn, type Winner } from './toggle.ts'
import { describe } from './value.ts'

interface FlagState {
  toggle: Toggle
}

type FlagOp = ToggleOp
type FlagType = DataType<FlagState, boolean, FlagOp>

const codec = union({ mark: {}, clear: { seen: seenCodec } })
const saved = optional(marksCodec)

export const enableWinsFlagType: FlagType = flagType('enableWinsFlag', 'on')
export const disableWinsFlagType: FlagType = flagType('disableWinsFlag', 'off')

export function setFlag(type: FlagType, isEnabled: boolean): Intent<FlagState, FlagOp> {
  if (typeof isEnabled !== 'boolean') {
    throw new InvalidArgumentError(`A flag holds a boolean, not ${describe(isEnabled)}. Pass true or false.`)
  }
  return turn(isEnabled === (type === enableWinsFlagType), {}, (state: FlagState) => state.toggle)
}

function flagType(name: string, winner: Winner): FlagType {
  return {
    name,
    ...inBinary<FlagOp>(codec),
    operations: ['enable', 'disable'],
    describe: (op) => (turnsOn(winner, op) ? { name: 'enable', value: true } : { name: 'disable', value: false }),
    create: () => ({ toggle: undefined }),
    copy: (state) => ({ ...state }),
    apply(state, op, context) {
      state.toggle = applyToggle(state.toggle, op, context)
    },
    read: (state) => isOn(winner, state.toggle),
    save: (state) => encode(saved, state.toggle),
    merge(state, encoded) {
      const marks = decode(saved, encoded)
      if (marks) state.toggle = joinMarks(state.toggle ?? noMarks, marks)
    },
    rename: renameToggle,
  }
}
