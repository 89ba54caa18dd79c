import { getOrCreate } from '../base/collections.ts'
import { arbitrate, compareStrings } from './arbitration.ts'
import type { AnyType, Context } from './data-type.ts'
import { isMarked, type Marks, noMarks } from './marks.ts'
import { frozenRecord } from './value.ts'

/** Copies of a map share entries and children. Only the state that has the same owner may change one in place. */
type Owner = symbol

interface Child {
  readonly type: AnyType
  readonly state: unknown
  /** Its first write in arbitration order. A child that only holds masked operations has none. */
  readonly since: Context | undefined
  readonly owner: Owner
}

/** One life of a key. It is kept when it ends, since a concurrent update or an undo may bring it back. */
export interface Generation {
  /** An update places a mark here, and a removal that updates win against clears those that it saw. */
  readonly writes: Marks
  /** A removal that wins places a mark here, which only its undoing clears. */
  readonly endings: Marks
  /** One for each type that the key has been used as. */
  readonly children: readonly Child[]
}

interface Entry {
  /** Numbered, not named after a dot, so that devices which begin one concurrently begin the same one. */
  readonly generations: Map<number, Generation>
  /** The numbers of those that are alive, highest first. The first one shows. */
  alive: readonly number[]
  readonly owner: Owner
}

export interface MapState {
  readonly entries: Map<string, Entry>
  owner: Owner
  view: Readonly<Record<string, unknown>> | undefined
}

/** Names one generation of one key. */
export interface Slot {
  readonly key: string
  readonly generation: number
}

const unused: Generation = { writes: noMarks, endings: noMarks, children: [] }
const emptyStates = new WeakMap<AnyType, unknown>()

export function createMap(): MapState {
  return { entries: new Map(), owner: Symbol(), view: undefined }
}

export function copyMap(state: MapState): MapState {
  state.owner = Symbol()
  return { entries: new Map(state.entries), owner: Symbol(), view: state.view }
}

export function readMap(state: MapState): Readonly<Record<string, unknown>> {
  state.view ??= frozenRecord(
    [...state.entries.keys()].sort(compareStrings).flatMap((key) => {
      const child = shownChild(state, key)
      return child ? [[key, child.type.read(child.state)] as const] : []
    }),
  )
  return state.view
}

export function generationAt(state: MapState, { key, generation }: Slot): Generation {
  return state.entries.get(key)?.generations.get(generation) ?? unused
}

export function aliveGenerations(state: MapState, key: string): readonly number[] {
  return state.entries.get(key)?.alive ?? []
}

/** The generation that shows, or else the first that is unused. Counting on from a forged one could overflow. */
export function currentGeneration(state: MapState, key: string): number {
  const [shown] = aliveGenerations(state, key)
  if (shown !== undefined) return shown
  for (let generation = 0; ; generation++) {
    const { writes, endings } = generationAt(state, { key, generation })
    if (writes.size === 0 && endings.size === 0) return generation
  }
}

export function isAlive({ writes, endings, children }: Generation): boolean {
  return isMarked(writes) && !isMarked(endings) && children.some(isWritten)
}

/** The type that was written first wins, so that a blind write of another type cannot hide what is there. */
export function shownChild(state: MapState, key: string): Child | undefined {
  const [generation] = aliveGenerations(state, key)
  if (generation === undefined) return undefined
  return generationAt(state, { key, generation })
    .children.filter(isWritten)
    .sort((a, b) => arbitrate(a.since, b.since))[0]
}

/** The state of the child of that type, or an empty one. Either may be shared, so it must not be changed. */
export function stateIn(children: readonly Child[], type: AnyType): unknown {
  const child = children.find((child) => child.type === type)
  return child ? child.state : getOrCreate(emptyStates, type, () => type.create())
}

export function revise(state: MapState, slot: Slot, change: (before: Generation) => Partial<Generation>): void {
  const { key, generation } = slot
  const before = generationAt(state, slot)
  const after = { ...before, ...change(before) }
  let entry = state.entries.get(key)
  if (entry?.owner !== state.owner) {
    entry = { generations: new Map(entry?.generations), alive: entry?.alive ?? [], owner: state.owner }
    state.entries.set(key, entry)
  }
  entry.generations.set(generation, after)
  const others = entry.alive.filter((other) => other !== generation)
  entry.alive = isAlive(after) ? [...others, generation].sort((a, b) => b - a) : others
  state.view = undefined
}

/** The state of a child, to be changed in place. `written` is the context of the change, unless that is masked. */
export function writableChild(state: MapState, slot: Slot, type: AnyType, written: Context | undefined): unknown {
  const { children } = generationAt(state, slot)
  const found = children.find((child) => child.type === type)
  const since = found?.since && (!written || arbitrate(found.since, written) < 0) ? found.since : written
  const child = { type, state: found ? ownedState(found, state.owner) : type.create(), since, owner: state.owner }
  revise(state, slot, () => ({ children: [...children.filter((other) => other !== found), child] }))
  return child.state
}

/** Runs `change`, which may touch only `keys`, so that `state` stays as it was if it throws. */
export function atomically(state: MapState, keys: Iterable<string>, change: (staged: MapState) => void): void {
  const staged = createMap()
  for (const key of keys) {
    const entry = state.entries.get(key)
    if (entry) staged.entries.set(key, entry)
  }
  change(staged)
  for (const [key, entry] of staged.entries) state.entries.set(key, entry)
  state.view = undefined
}

function ownedState(child: Child, owner: Owner): unknown {
  return child.owner === owner ? child.state : child.type.copy(child.state)
}

function isWritten(child: Child): child is Child & { readonly since: Context } {
  return child.since !== undefined
}
