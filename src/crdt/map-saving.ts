import type { Origin } from '../base/ids.ts'
import { bytes, type Decoded, decode, encode, map, optional, struct, uint } from '../wire/codec.ts'
import { shortText } from '../wire/fields.ts'
import { savedContext } from './dated.ts'
import { checkDecodedDepth, isMap, type TypeNamed } from './map-op.ts'
import { atomically, type Generation, type MapState, revise, type Slot, writableChild } from './map-state.ts'
import { joinMarks, marksCodec } from './marks.ts'

const savedChild = struct({ since: optional(savedContext), state: bytes })
const savedGeneration = struct({ writes: marksCodec, endings: marksCodec, children: map(shortText, savedChild) })
const saved = map(shortText, map(uint, savedGeneration))

type SavedGeneration = Decoded<typeof savedGeneration>

interface Merging {
  readonly typeNamed: TypeNamed
  /** Undefined if all that was saved is masked. */
  readonly has: ((origin: Origin, seq: number) => boolean) | undefined
}

export function saveMap({ entries }: MapState): Uint8Array {
  return encode(
    saved,
    mapValues(entries, ({ generations }) => mapValues(generations, saveGeneration)),
  )
}

export function mergeMap(state: MapState, encoded: Uint8Array, merging: Merging, depth = 1): void {
  checkDecodedDepth(depth)
  const entries = decode(saved, encoded)
  // Only a child's own merge finds out whether it is malformed.
  atomically(state, entries.keys(), (staged) => {
    for (const [key, generations] of entries) {
      for (const [generation, found] of generations) mergeGeneration(staged, { key, generation }, found, merging, depth)
    }
  })
}

function saveGeneration({ writes, endings, children }: Generation): SavedGeneration {
  const byType = children.map(({ type, state, since }) => [type.name, { since, state: type.save(state) }] as const)
  return { writes, endings, children: new Map(byType) }
}

function mergeGeneration(state: MapState, slot: Slot, found: SavedGeneration, merging: Merging, depth: number): void {
  const { typeNamed, has } = merging
  for (const [name, { since, state: encoded }] of found.children) {
    const type = typeNamed(name)
    const child = writableChild(state, slot, type, has && since)
    if (isMap(type)) mergeMap(child as MapState, encoded, merging, depth + 1)
    else if (has) type.merge(child, encoded, has)
    else type.mergeMasked?.(child, encoded)
  }
  if (has === undefined) return
  revise(state, slot, ({ writes, endings }) => ({
    writes: joinMarks(writes, found.writes),
    endings: joinMarks(endings, found.endings),
  }))
}

function mapValues<K, V, W>(entries: ReadonlyMap<K, V>, change: (value: V) => W): Map<K, W> {
  return new Map([...entries].map(([key, value]) => [key, change(value)]))
}
