import { convert, decode, encode, optional, string, struct } from '../wire/codec.ts'
import { arbitrate } from './arbitration.ts'
import { type Context, type DataType, type Intent, inBinary, type Recorder } from './data-type.ts'
import { savedContext } from './dated.ts'
import { capture, parseValue, type Value } from './value.ts'

/** The value to hold, or `nothing`. */
type RegisterOp = Value

interface Write {
  readonly value: RegisterOp
  readonly context: Context
}

interface RegisterState {
  winner: Write | undefined
}

const nothing: RegisterOp = { json: '', data: undefined }

const codec = convert(
  string,
  (json) => (json === nothing.json ? nothing : parseValue(json)),
  (op) => op.json,
)
const saved = optional<Write>(struct({ context: savedContext, value: codec }))

/** The last writer wins. */
export const registerType: DataType<RegisterState, unknown, RegisterOp> = {
  name: 'register',
  ...inBinary(codec),
  operations: ['assign', 'clear'],
  describe: ({ data }) => ({ name: data === undefined ? 'clear' : 'assign', value: data }),
  create: () => ({ winner: undefined }),
  copy: (state) => ({ ...state }),
  apply(state, value, context) {
    if (state.winner === undefined || arbitrate(context, state.winner.context) > 0) state.winner = { value, context }
  },
  read: (state) => state.winner?.value.data,
  save: ({ winner }) => encode(saved, winner),
  merge(state, encoded) {
    const found = decode(saved, encoded)
    if (found) this.apply(state, found.value, found.context)
  },
  recorder,
}

export function assign(value: unknown): Intent<RegisterState, RegisterOp> {
  return { op: capture(value) }
}

export function clear(): Intent<RegisterState, RegisterOp> {
  return { op: nothing }
}

/** A restoration goes by the name of the write that it restores, so that the undo before it still finds its own. */
function recorder(): Recorder<RegisterState, RegisterOp> {
  const restored = new WeakMap<RegisterOp, string>()
  // Of this node's writes only the latest can win. It is known by its place, as a state may be rebuilt from bytes.
  let latest: { readonly place: string; readonly name: string } | undefined

  function nameOf(write: Write | undefined): string {
    if (write === undefined) return 'unwritten'
    const place = placeOf(write.context)
    return restored.get(write.value) ?? (place === latest?.place ? latest.name : place)
  }

  return ({ winner }, op, context) => {
    const earlier = { ...(winner?.value ?? nothing) }
    restored.set(earlier, nameOf(winner))
    const name = restored.get(op) ?? placeOf(context)
    latest = { place: placeOf(context), name }
    return (state) => (nameOf(state.winner) === name ? [earlier] : [])
  }
}

function placeOf({ origin, seq, index }: Context): string {
  return `${origin}/${seq}/${index}`
}
