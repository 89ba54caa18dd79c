import { SortedList } from './sorted-list.ts'
import { Column } from './text-column.ts'
import type { TextDelta } from './text-deltas.ts'
import { type CharId, type CharRange, CharSet, compareIds, compareOps, withOffset } from './text-ids.ts'
import { marker, type Side, TextOrder } from './text-order.ts'
import {
  compareSiblings,
  compareSlots,
  markerOf,
  offsetsIn,
  type Run,
  root,
  rootId,
  runEndsAfter,
  type Slot,
} from './text-run.ts'

/** Where an insert hangs in the tree. With no parent it follows the start of the text, whatever its side. */
export interface Anchor {
  readonly parent: CharId | undefined
  readonly side: Side
}

/** Consecutive characters of one insert. Its ID is that of the first. */
export interface Piece {
  readonly id: CharId
  readonly text: string
}

export interface Insertion extends Piece {
  readonly anchor: Anchor
}

/**
 * Tree Fugue (Weidner and Kleppmann, "The Art of the Fugue"). Every character is a left or right child of another, and
 * the text is the tree's in-order walk. What one author types in one place is one subtree, so it never interleaves.
 *
 * Siblings stand in the order of their IDs, outwards from their parent. Each run has a marker at the outer edge of its
 * subtree, which is where its next sibling goes. The tree is therefore never walked, and its shape costs nothing.
 *
 * A run is placed once its parent is. One whose ancestry is missing or circular stays out of the text.
 */
export class TextTree {
  #order = new TextOrder()
  #deleted = new CharSet()
  #byId = new SortedList<Run>()
  /** The root's item comes first and belongs to no insert, so item `n` is at `n - 1`. */
  #byItem = new Column<Run>()
  #bySlot = new SortedList<Run>()

  copy(): TextTree {
    const copy = new TextTree()
    copy.#order = this.#order.copy()
    copy.#deleted = this.#deleted.copy()
    copy.#byId = this.#byId.copy()
    copy.#byItem = this.#byItem.copy()
    copy.#bySlot = this.#bySlot.copy()
    return copy
  }

  get length(): number {
    return this.#order.length
  }

  toString(): string {
    return this.#order.toString()
  }

  has(id: CharId): boolean {
    return this.#itemOf(id) !== undefined
  }

  /** In the order of their IDs. With `deletions` they rebuild the tree. */
  insertions(): Insertion[] {
    return this.#byId.all().map((run) => {
      let text = ''
      for (let item = run.item; item < markerOf(run); item++) text += this.#order.characterOf(item)
      const anchor = { parent: run.parent === rootId ? undefined : run.parent, side: run.side }
      return { id: withOffset(run, 0), anchor, text }
    })
  }

  deletions(): CharRange[] {
    return this.#deleted.all()
  }

  splitsPair(index: number): boolean {
    return index > 0 && index < this.length && this.#order.itemsIn(index - 1, index + 1).length === 1
  }

  takeChanges(): TextDelta[] | undefined {
    return this.#order.takeChanges()
  }

  /** The visible character that has the code unit at `index`. */
  idAt(index: number): CharId | undefined {
    const [item] = this.#order.itemsIn(index, index + 1)
    return item === undefined ? undefined : this.#idOf(item)
  }

  /** The character after a placed one, deleted or not. */
  idAfter(id: CharId): CharId | undefined {
    const next = this.#order.characterAfter(this.#itemOf(id) as number)
    return next === undefined ? undefined : this.#idOf(next)
  }

  /** The code units of a character, which are none if it is deleted. Undefined until it is placed. */
  extentOf(id: CharId): { readonly start: number; readonly end: number } | undefined {
    const item = this.#placedItemOf(id)
    if (item === undefined) return undefined
    const start = this.#order.indexOf(item)
    return { start, end: start + this.#order.widthOf(item) }
  }

  /** Whether the character has its place, and does not show. */
  isDeleted(id: CharId): boolean {
    const item = this.#placedItemOf(id)
    return item !== undefined && this.#order.widthOf(item) === 0
  }

  /** In the order of their IDs. */
  visibleIn(range: CharRange): Piece[] {
    const pieces: Piece[] = []
    for (const run of this.#runsIn(range)) {
      if (!this.#order.isPlaced(run.item)) continue
      for (let [offset, end] = offsetsIn(run, range); offset < end; offset++) {
        const id = withOffset(run, offset)
        const chars: string[] = []
        while (offset < end && this.#order.widthOf(run.item + offset) > 0) {
          chars.push(this.#order.characterOf(run.item + offset++))
        }
        if (chars.length > 0) pieces.push({ id, text: chars.join('') })
      }
    }
    return pieces
  }

  anchorAt(index: number): Anchor {
    return this.#anchorAfter(this.#order.itemsIn(index - 1, index)[0] ?? root.item)
  }

  /** For text that is to follow a placed character, deleted or not, with nothing between them. */
  anchorAfter(id: CharId): Anchor {
    return this.#anchorAfter(this.#itemOf(id) as number)
  }

  /** The fewest ranges that hold exactly the visible characters from `start` up to `end`. */
  rangesOf(start: number, end: number): CharRange[] {
    const pieces: { readonly run: Run; readonly from: number; to: number }[] = []
    for (const item of this.#order.itemsIn(start, end)) {
      const last = pieces.at(-1)
      const run = this.#runOf(item)
      const offset = item - run.item
      if (last?.run === run && offset <= last.to) last.to = offset + 1
      else pieces.push({ run, from: offset, to: offset + 1 })
    }
    const ranges: { readonly from: CharId; to: CharId }[] = []
    for (const { run, from, to } of pieces.sort((a, b) => compareOps(a.run, b.run) || a.from - b.from)) {
      const last = ranges.at(-1)
      if (last?.to.origin === run.origin && from === 0 && this.#byId.first(runEndsAfter(last.to)) === run) {
        last.to = withOffset(run, to)
      } else ranges.push({ from: withOffset(run, from), to: withOffset(run, to) })
    }
    return ranges
  }

  insert(op: Omit<CharId, 'offset'>, anchor: Anchor, text: string): void {
    // A run without characters would take a slot, and leave `anchorAt` no next character to hang text on.
    if (text === '') return
    let length = 0
    for (const char of text) {
      this.#order.create(char.codePointAt(0) as number)
      length++
    }
    const item = this.#order.create(marker) - length
    const parent = anchor.parent ?? rootId
    const side = anchor.parent === undefined ? 'right' : anchor.side
    const run: Run = { origin: op.origin, seq: op.seq, index: op.index, offset: 0, parent, side, item, length }
    this.#byId.insert((other) => compareOps(other, run) > 0, run)
    while (this.#byItem.length < markerOf(run)) this.#byItem.push(run)
    this.#bySlot.insert((other) => compareSiblings(other, run) > 0, run)
    for (const range of this.#deleted.overlapping({ from: run, to: withOffset(run, length) })) this.#hide(run, range)
    this.#placeWithDescendants(run)
  }

  /** Takes its place and shows nothing. */
  insertHidden(op: Omit<CharId, 'offset'>, anchor: Anchor, text: string): void {
    this.delete({ from: withOffset(op, 0), to: withOffset(op, text.length) })
    this.insert(op, anchor, text)
  }

  /** Also deletes the characters of `range` that arrive later. */
  delete(range: CharRange): void {
    for (const gap of this.#deleted.add(range)) {
      for (const run of this.#runsIn(gap)) this.#hide(run, gap)
    }
  }

  /** Fugue's rule: right of the character if that side is free, and else left of the next one. */
  #anchorAfter(item: number): Anchor {
    const run = this.#runOf(item)
    const slot: Slot = { parent: withOffset(run, item - run.item), side: 'right' }
    if (slot.parent.offset === run.length - 1 && !this.#isTaken(slot)) {
      return run === root ? { parent: undefined, side: 'right' } : slot
    }
    return { parent: this.#idOf(this.#order.characterAfter(item) as number), side: 'left' }
  }

  #runsIn({ from, to }: CharRange): Run[] {
    return this.#byId.takeWhile(runEndsAfter(from), (run) => compareIds(run, to) < 0)
  }

  #hide(run: Run, range: CharRange): void {
    const [start, end] = offsetsIn(run, range)
    for (let offset = start; offset < end; offset++) this.#order.hide(run.item + offset)
  }

  #placeWithDescendants(first: Run): void {
    // Siblings join the queue in order, so each finds the one before it placed.
    const queue = [first]
    for (const run of queue) {
      const parent = this.#placedItemOf(run.parent)
      if (parent === undefined) continue
      this.#place(run, parent)
      const children = this.#bySlot.takeWhile(
        (child) => compareOps(child.parent, run) >= 0,
        (child) => compareOps(child.parent, run) === 0,
      )
      for (const child of children) queue.push(child)
    }
  }

  #place(run: Run, parent: number): void {
    const items = run.side === 'left' ? [markerOf(run)] : []
    for (let item = run.item; item < markerOf(run); item++) items.push(item)
    if (run.side === 'right') items.push(markerOf(run))
    const previous = this.#bySlot.before((other) => compareSiblings(other, run) >= 0)
    const isSibling = previous !== undefined && compareSlots(previous, run) === 0
    this.#order.place(items, run.side, isSibling ? markerOf(previous) : parent)
  }

  #isTaken(slot: Slot): boolean {
    const child = this.#bySlot.first((run) => compareSlots(run, slot) >= 0)
    return child !== undefined && compareSlots(child, slot) === 0
  }

  #itemOf(id: CharId): number | undefined {
    if (id === rootId) return root.item
    const run = this.#byId.first(runEndsAfter(id))
    return run !== undefined && compareOps(run, id) === 0 ? run.item + id.offset : undefined
  }

  #placedItemOf(id: CharId): number | undefined {
    const item = this.#itemOf(id)
    return item !== undefined && this.#order.isPlaced(item) ? item : undefined
  }

  #idOf(item: number): CharId {
    const run = this.#runOf(item)
    return withOffset(run, item - run.item)
  }

  #runOf(item: number): Run {
    return item === root.item ? root : this.#byItem.get(item - 1)
  }
}
