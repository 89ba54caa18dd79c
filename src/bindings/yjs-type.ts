import type { DataType } from 'colony-edge'
import { checked, compact } from './yjs-update.ts'

/**
 * An object's updates, newest first. A later history shares the earlier one's links, so reading or copying one takes
 * constant time, and whoever kept the earlier one finds what is new without looking at the rest.
 */
export interface YjsHistory {
  readonly update: Uint8Array
  readonly isMasked: boolean
  readonly earlier: YjsHistory | undefined
}

interface State {
  history: YjsHistory | undefined
}

/** A checkpoint is the length of the updates that count, those as one, and the masked ones as one. */
const lengthBytes = 4

/** The data type of the object behind a `ColonyProvider`. An operation is a Yjs update. */
export const yjsType: DataType<State, YjsHistory | undefined, Uint8Array> = {
  name: 'yjs',
  operations: ['update'],
  describe: (update) => ({ name: 'update', value: update }),
  encode: (update) => update,
  decode: checked,
  create: () => ({ history: undefined }),
  copy: (state) => ({ ...state }),
  apply: (state, update) => add(state, update, false),
  applyMasked: (state, update) => add(state, update, true),
  read: ({ history }) => history,
  save({ history }) {
    const updates = updatesIn(history)
    const [counted, masked] = [compact(updates.counted), compact(updates.masked)]
    const saved = new Uint8Array(lengthBytes + counted.length + masked.length)
    new DataView(saved.buffer).setUint32(0, counted.length)
    saved.set(counted, lengthBytes)
    saved.set(masked, lengthBytes + counted.length)
    return saved
  },
  // Yjs ignores what it has, so it does not matter which transactions were applied before.
  merge: (state, saved) => restore(state, saved, false),
  mergeMasked: (state, saved) => restore(state, saved, true),
}

/** @internal Those that came after `known`, oldest first. If the object was rebuilt since, that is all of them. */
export function updatesIn(
  history: YjsHistory | undefined,
  known?: YjsHistory,
): { counted: Uint8Array[]; masked: Uint8Array[]; isAll: boolean } {
  const counted: Uint8Array[] = []
  const masked: Uint8Array[] = []
  let link = history
  for (; link && link !== known; link = link.earlier) (link.isMasked ? masked : counted).push(link.update)
  return { counted: counted.reverse(), masked: masked.reverse(), isAll: link === undefined }
}

function add(state: State, update: Uint8Array, isMasked: boolean): void {
  state.history = Object.freeze({ update, isMasked, earlier: state.history })
}

function restore(state: State, saved: Uint8Array, isMasked: boolean): void {
  const end = lengthBytes + new DataView(saved.buffer, saved.byteOffset, saved.length).getUint32(0)
  const [counted, masked] = [checked(saved.subarray(lengthBytes, end)), checked(saved.subarray(end))]
  add(state, counted, isMasked)
  add(state, masked, true)
}
