import { InvalidArgumentError, MalformedError, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import type { AnyType, DataType, Intent } from './data-type.ts'
import { leafTypes } from './leaf-types.ts'
import {
  applyMapOp,
  applyMaskedMapOp,
  decodeMapOp,
  depthOf,
  describeMapOp,
  encodeMapOp,
  type MapOp,
  mapHas,
  renameMapOp,
} from './map-op.ts'
import { mergeMap, saveMap } from './map-saving.ts'
import {
  aliveGenerations,
  copyMap,
  createMap,
  currentGeneration,
  generationAt,
  type MapState,
  readMap,
  shownChild,
  stateIn,
} from './map-state.ts'
import { mapRecorder } from './map-undo.ts'
import { type Seen, standingMarks } from './marks.ts'
import { describe } from './value.ts'

export type { MapOp, MapState }

type MapType = DataType<MapState, Readonly<Record<string, unknown>>, MapOp>

/** Its keys cannot be removed. */
export const growOnlyMapType: MapType = mapNamed('growOnlyMap')
/** An update that is concurrent with a removal keeps the key, with all its content. */
export const addWinsMapType: MapType = mapNamed('map')
/** An update that is concurrent with a removal is removed too. */
export const removeWinsMapType: MapType = mapNamed('removeWinsMap')

export const childTypes: readonly AnyType[] = [...leafTypes, growOnlyMapType, addWinsMapType, removeWinsMapType]

/** Does `intent` to the child at `key`, which is created if it is absent. */
export function within<State, Op>(
  mapType: MapType,
  key: string,
  childType: DataType<State, unknown, Op>,
  intent: Intent<State, Op>,
): Intent<MapState, MapOp> {
  checkKey(key)
  if (!childTypes.includes(childType)) {
    throw new InvalidArgumentError(`A map cannot hold a ${quote(childType.name)}. Make that an object of its own.`)
  }
  const update = (generation: number, op: Op): MapOp => checkDepth({ type: 'update', key, generation, childType, op })
  if (mapType === growOnlyMapType && 'op' in intent) return { op: update(0, intent.op) }
  return {
    prepare(state) {
      const child = childOf(state, key, childType) as State
      const generation = mapType === growOnlyMapType ? 0 : currentGeneration(state, key)
      return update(generation, 'op' in intent ? intent.op : intent.prepare(child))
    },
  }
}

export function removeKey(mapType: MapType, key: string): Intent<MapState, MapOp> {
  checkKey(key)
  if (mapType === growOnlyMapType) {
    throw new InvalidArgumentError(`Key ${quote(key)} cannot be removed from a grow-only map. Use another kind of map.`)
  }
  return {
    prepare(state) {
      const generations = aliveGenerations(state, key)
      if (mapType === removeWinsMapType) return { type: 'end', key, generations }
      const writesIn = (generation: number): Seen => standingMarks(generationAt(state, { key, generation }).writes)
      return { type: 'withdraw', key, seen: new Map(generations.map((number) => [number, writesIn(number)])) }
    },
  }
}

/** The state of the child at `key`, or an empty one if it is absent. Either may be shared, so do not change it. */
export function childOf(state: MapState, key: string, childType: AnyType): unknown {
  const child = shownChild(state, key)
  if (child && child.type !== childType) {
    throw new InvalidArgumentError(
      `Key ${quote(key)} holds a ${child.type.name}, not a ${childType.name}. Use it as that, or use another key.`,
    )
  }
  return stateIn(child ? [child] : [], childType)
}

function mapNamed(name: string): MapType {
  const canRemove = mapHas(name, 'withdraw')
  return {
    name,
    operations: canRemove ? ['update', 'remove'] : ['update'],
    describe: describeMapOp,
    encode: encodeMapOp,
    decode: (bytes) => decodeMapOp(name, bytes, typeNamed),
    create: createMap,
    copy: copyMap,
    apply: applyMapOp,
    read: readMap,
    save: saveMap,
    merge: (state, saved, has) => mergeMap(state, saved, { typeNamed, has }),
    applyMasked: applyMaskedMapOp,
    mergeMasked: (state, saved) => mergeMap(state, saved, { typeNamed, has: undefined }),
    rename: renameMapOp,
    recorder: () => mapRecorder(canRemove),
  }
}

function typeNamed(name: string): AnyType {
  const type = childTypes.find((type) => type.name === name)
  if (type === undefined) throw new MalformedError('a map holds an unknown type')
  return type
}

function checkKey(key: unknown): void {
  if (typeof key !== 'string') {
    throw new InvalidArgumentError(`A map's key must be a string, not ${describe(key)}. Convert it to one.`)
  }
  if (key.length > limits.maxNameChars) {
    throw new InvalidArgumentError(`Key ${quote(key)} has more than ${limits.maxNameChars} characters. Shorten it.`)
  }
  if (/\p{Surrogate}/u.test(key)) {
    throw new InvalidArgumentError(`Key ${quote(key)} has a lone surrogate. Use whole characters.`)
  }
}

function checkDepth(op: MapOp): MapOp {
  if (depthOf(op) <= limits.maxValueDepth) return op
  throw new InvalidArgumentError(`Maps are nested more than ${limits.maxValueDepth} deep. Flatten them.`)
}
