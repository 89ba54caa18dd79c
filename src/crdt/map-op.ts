import { MalformedError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { bytes, type Decoded, decode, encode, list, map, uint, union } from '../wire/codec.ts'
import { shortText } from '../wire/fields.ts'
import type { AnyType, Context, Rename } from './data-type.ts'
import { type MapState, revise, type Slot, writableChild } from './map-state.ts'
import { clearMarks, placeMark, renameSeen, seenCodec } from './marks.ts'
import { frozenRecord } from './value.ts'

const codec = union({
  update: { key: shortText, generation: uint, childType: shortText, op: bytes },
  /** A removal that loses to a concurrent update. It names the writes that its author saw in each generation. */
  withdraw: { key: shortText, seen: map(uint, seenCodec) },
  /** A removal that wins against a concurrent update. */
  end: { key: shortText, generations: list(uint) },
  /** The undoing of a removal. It names the endings that it takes back. */
  revive: { key: shortText, generation: uint, seen: seenCodec },
})

export interface Update extends Slot {
  readonly type: 'update'
  readonly childType: AnyType
  readonly op: unknown
}

export type MapOp = Update | Exclude<Decoded<typeof codec>, { readonly type: 'update' }>

/** Finds the type of a child. It throws a `MalformedError` if there is none. */
export type TypeNamed = (name: string) => AnyType

/** The maps differ only in the operations that they have. */
const opsOfMaps = new Map<string, readonly MapOp['type'][]>([
  ['growOnlyMap', ['update']],
  ['map', ['update', 'withdraw', 'revive']],
  ['removeWinsMap', ['update', 'withdraw', 'revive', 'end']],
])

export function mapHas(mapName: string, opType: MapOp['type']): boolean {
  return opsOfMaps.get(mapName)?.includes(opType) === true
}

export function isMap(type: AnyType): boolean {
  return opsOfMaps.has(type.name)
}

/** How many maps the operation passes through. */
export function depthOf(op: MapOp): number {
  return op.type === 'update' && isMap(op.childType) ? 1 + depthOf(op.op as MapOp) : 1
}

export function checkDecodedDepth(depth: number): void {
  if (depth > limits.maxValueDepth) throw new MalformedError('maps are nested too deeply')
}

export function encodeMapOp(op: MapOp): Uint8Array {
  if (op.type !== 'update') return encode(codec, op)
  return encode(codec, { ...op, childType: op.childType.name, op: op.childType.encode(op.op) })
}

export function decodeMapOp(mapName: string, encoded: Uint8Array, typeNamed: TypeNamed, depth = 1): MapOp {
  checkDecodedDepth(depth)
  const op = decode(codec, encoded)
  if (!mapHas(mapName, op.type)) throw new MalformedError('a map has no such operation')
  if (op.type !== 'update') return op
  // A later generation would hide the first, which is a removal in all but name.
  if (op.generation > 0 && !mapHas(mapName, 'withdraw')) throw new MalformedError('a grow-only key begins again')
  const childType = typeNamed(op.childType)
  const inner = isMap(childType) ? decodeMapOp(childType.name, op.op, typeNamed, depth + 1) : childType.decode(op.op)
  return { ...op, childType, op: inner }
}

export function describeMapOp(op: MapOp): ReturnType<AnyType['describe']> {
  if (op.type === 'withdraw' || op.type === 'end') return { name: 'remove', value: op.key }
  const inner = op.type === 'update' ? op.childType.describe(op.op) : undefined
  const fields = { key: op.key, ...(inner && { operation: inner.name, value: inner.value }) }
  return { name: 'update', value: frozenRecord(Object.entries(fields)) }
}

export function applyMapOp(state: MapState, op: MapOp, context: Context): void {
  const { key } = op
  if (op.type === 'withdraw') {
    for (const [generation, seen] of op.seen) {
      revise(state, { key, generation }, ({ writes }) => ({ writes: clearMarks(writes, seen, context) }))
    }
  } else if (op.type === 'end') {
    for (const generation of op.generations) {
      revise(state, { key, generation }, ({ endings }) => ({ endings: placeMark(endings, context) }))
    }
  } else {
    if (op.type === 'update') op.childType.apply(writableChild(state, op, op.childType, context), op.op, context)
    else revise(state, op, ({ endings }) => ({ endings: clearMarks(endings, op.seen, context) }))
    revise(state, op, ({ writes }) => ({ writes: placeMark(writes, context) }))
  }
}

export function applyMaskedMapOp(state: MapState, op: MapOp, context: Context): void {
  if (op.type !== 'update') return
  op.childType.applyMasked?.(writableChild(state, op, op.childType, undefined), op.op, context)
}

export function renameMapOp(op: MapOp, renamed: Rename): MapOp {
  switch (op.type) {
    case 'update':
      return op.childType.rename ? { ...op, op: op.childType.rename(op.op, renamed) } : op
    case 'withdraw':
      return { ...op, seen: new Map([...op.seen].map(([number, seen]) => [number, renameSeen(seen, renamed)])) }
    case 'revive':
      return { ...op, seen: renameSeen(op.seen, renamed) }
    case 'end':
      return op
  }
}
