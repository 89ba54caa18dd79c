import { type BucketId, traceKey } from '../base/ids.ts'
import { type DataType, inBinary } from '../crdt/data-type.ts'
import { savedTaints, type Taint, Taints } from '../policy/taints.ts'
import { decode, encode } from '../wire/codec.ts'
import { Reference } from './objects/references.ts'

/** A strict bucket's trace. Nobody writes its operations: each reader draws them from the headers that it is sent. */
const traceType: DataType<Taints, undefined, readonly Taint[]> = {
  name: 'trace',
  ...inBinary(savedTaints),
  operations: [],
  describe: (value) => ({ name: 'taint', value }),
  create: () => new Taints(),
  copy: (state) => state.copy(),
  apply(state, taints) {
    for (const taint of taints) state.add(taint)
  },
  read: () => undefined,
  save: (state) => encode(savedTaints, state.all),
  merge(state, saved) {
    for (const taint of decode(savedTaints, saved)) state.add(taint)
  },
}

export function traceOf(bucket: BucketId): Reference<undefined> {
  return new Reference(traceType, '', () => ({ key: traceKey(bucket) }))
}
