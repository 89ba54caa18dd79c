import type { Recorder } from './data-type.ts'
import { deletionOf, type ListOp, resolveList, type Span } from './list-op.ts'
import type { ListState } from './list-state.ts'
import { type CharId, compareIds, withOffset } from './text-ids.ts'
import type { Value } from './value.ts'

/** An item at one of its places. */
interface Standing {
  readonly item: CharId
  readonly place: CharId
}

/** What has stood in for what. */
class Successors {
  readonly #next = new Map<string, CharId>()

  set(old: CharId, successor: CharId): void {
    this.#next.set(keyOf(old), successor)
  }

  /** `first`, and each that has replaced the one before. */
  lineOf(first: CharId): CharId[] {
    const line: CharId[] = []
    for (let id: CharId | undefined = first; id; id = this.#next.get(keyOf(id))) line.push(id)
    return line
  }
}

/**
 * Neither a deleted item nor a place that an item has left ever shows again. An undo makes a new one beside it, and
 * later undos treat the two as one.
 */
class History {
  readonly #items = new Successors()
  readonly #places = new Successors()
  readonly #restoredBy = new WeakMap<ListOp, readonly Standing[]>()

  /** `made` is the first place that `op` makes. */
  follow(op: ListOp, made: CharId): void {
    for (const [offset, { item, place }] of this.#restoredBy.get(op)?.entries() ?? []) {
      this.#places.set(place, withOffset(made, offset))
      if (op.type === 'insert') this.#items.set(item, withOffset(made, offset))
    }
  }

  undoInsertion(state: ListState, inserted: readonly CharId[]): ListOp[] {
    const left = inserted.flatMap((item) => this.#showing(state, item) ?? [])
    return left.length > 0 ? [deletionOf(left)] : []
  }

  undoDeletion(state: ListState, deleted: readonly CharId[]): ListOp[] {
    const gone = deleted.filter((item) => state.hasPlace(item) && state.valueFor(item) && !state.shows(item))
    return stretchesOf(state, gone).map((stretch) => {
      const anchor = state.anchorAfter((stretch.at(-1) as Standing).place)
      const values = stretch.map(({ item }) => state.valueFor(item) as Value)
      return this.#restoring(stretch, { type: 'insert', anchor, values })
    })
  }

  undoMove(state: ListState, from: Standing, to: CharId): ListOp[] {
    const item = this.#showing(state, from.item)
    if (item === undefined || !state.hasPlace(from.place)) return []
    const place = state.placeOf(item)
    if (!this.#places.lineOf(to).some((own) => compareIds(own, place) === 0)) return []
    return [this.#restoring([from], { type: 'move', anchor: state.anchorAfter(from.place), item })]
  }

  #showing(state: ListState, item: CharId): CharId | undefined {
    return this.#items.lineOf(item).find((id) => state.shows(id))
  }

  #restoring(restored: readonly Standing[], op: ListOp): ListOp {
    this.#restoredBy.set(op, restored)
    return op
  }
}

export function recordList(): Recorder<ListState, ListOp> {
  const history = new History()
  return (state, given, context) => {
    const made = withOffset(context, 0)
    history.follow(given, made)
    const op = resolveList(given, context)
    if (op.type === 'insert') {
      const inserted = itemsOf({ ...made, end: op.values.length })
      return (now) => history.undoInsertion(now, inserted)
    }
    if (op.type === 'delete') {
      const deleted = op.spans.flatMap(itemsOf).filter((item) => state.shows(item))
      return (now) => history.undoDeletion(now, deleted)
    }
    const from = { item: op.item, place: state.placeOf(op.item) }
    return (now) => history.undoMove(now, from, made)
  }
}

/** Groups neighbours. Even a hidden place ends a stretch, since another undo may put an item back there. */
function stretchesOf(state: ListState, items: readonly CharId[]): Standing[][] {
  const stretches: Standing[][] = []
  for (const item of items) {
    const place = state.placeOf(item)
    const stretch = stretches.at(-1)
    if (stretch && state.adjoins((stretch.at(-1) as Standing).place, place)) stretch.push({ item, place })
    else stretches.push([{ item, place }])
  }
  return stretches
}

function itemsOf(span: Span): CharId[] {
  return Array.from({ length: span.end - span.offset }, (_, step) => withOffset(span, span.offset + step))
}

function keyOf(id: CharId): string {
  return [id.origin, id.seq, id.index, id.offset].join()
}
