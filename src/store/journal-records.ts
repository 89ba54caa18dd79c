import type { CoreId, ObjectKey } from '../base/ids.ts'
import { type Decoded, struct, uint } from '../wire/codec.ts'
import { ordinal } from './store.ts'

export const keys = {
  length: 'journal/length',
  entry: (index: number): string => `journal/entry/${ordinal(index)}`,
  object: (key: ObjectKey): string => `journal/object/${key}/`,
  stamps: (key: ObjectKey, core: CoreId): string => `journal/object/${key}/${core}/`,
  checkpoints: (key: ObjectKey): string => `journal/checkpoint/${key}/`,
  /** Followed by an object's key, and so by its bucket's ID. */
  allCheckpoints: 'journal/checkpoint/',
  latest: (key: ObjectKey): string => `journal/latest/${key}`,
  /** The object's journal is whole only for a reader whose version covers this vector. */
  floor: (key: ObjectKey): string => `journal/floor/${key}`,
  /** The checkpoints whose past is still there. */
  unpruned: 'journal/unpruned/',
}

/** Where an entry is, and its size when it was added. */
export const place = struct({ index: uint, bytes: uint })
export type Place = Decoded<typeof place>
