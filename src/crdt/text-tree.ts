import type { TextDelta } from './text-deltas.ts'
import { type CharId, type CharRange, CharSet, compareIds, compareOps } from './text-ids.ts'
import { type Side, TextOrder } from './text-order.ts'
import { lengthOf, type Piece, piecesFrom, type Spot, type Stretch } from './text-pieces.ts'
import { type Chain, continues, countBefore, idIn, type Run, rangeIn, root, rootId, type Slot } from './text-run.ts'
import { Runs } from './text-runs.ts'

/** Where an insert hangs in the tree. With no parent it follows the start of the text, whatever its side. */
export interface Anchor {
  readonly parent: CharId | undefined
  readonly side: Side
}

/** Consecutive characters of one insert. Its ID is that of the first. */
export interface Snippet {
  readonly id: CharId
  readonly text: string
}

export interface Insertion extends Chain, Slot {
  readonly content: readonly Stretch[]
}

/** In UTF-16 code units of the text. */
export interface Extent {
  readonly start: number
  readonly end: number
}

type OpId = Omit<CharId, 'offset'>

/**
 * Tree Fugue (Weidner and Kleppmann, "The Art of the Fugue"). Every character is a left or right child of another, and
 * the text is the tree's in-order walk. What one author types in one place is one subtree, so it never interleaves.
 *
 * Siblings stand in the order of their IDs, outwards from their parent. Each run has a marker at the outer edge of its
 * subtree, which is where its next sibling goes. The tree is therefore never walked, and its shape costs nothing.
 * What goes on from the same insert, or from its origin's last transaction, is outermost. It so needs no marker, and a
 * passage that was typed key by key is one run.
 *
 * A run is placed once its parent is. One whose ancestry is missing or circular stays out of the text.
 */
export class TextTree {
  #parts = { order: new TextOrder(), runs: new Runs(), deleted: new CharSet() }
  #unplaced = 0
  #postponed: { readonly text: string; readonly fill: () => void } | undefined

  copy(): TextTree {
    const copy = new TextTree()
    copy.#parts = { order: this.#order.copy(), runs: this.#runs.copy(), deleted: this.#deleted.copy() }
    copy.#unplaced = this.#unplaced
    return copy
  }

  get length(): number {
    return this.#postponed?.text.length ?? this.#order.length
  }

  toString(): string {
    return this.#postponed?.text ?? this.#order.toString()
  }

  /** `fill` makes `text` of an empty tree. If this is one, that waits until more than the text is asked for. */
  fillWhenNeeded(text: string, fill: () => void): void {
    if (this.#runs.latest === root && this.#deleted.all().length === 0) this.#postponed = { text, fill }
    else fill()
  }

  /** Where the characters that show stand in the text, in the order of their IDs. Undefined if some have no place. */
  layout(): Extent[] | undefined {
    const pieces = this.#runs.all().flatMap(({ number, length }) => this.#order.piecesOf(number, 0, length))
    if (this.#unplaced > 0) return undefined
    const extents: Extent[] = []
    for (const piece of pieces.filter(({ text }) => text !== '')) {
      const start = this.#order.indexOf(piece)
      const joined = extents.at(-1)?.end === start ? extents.pop() : undefined
      extents.push({ start: joined?.start ?? start, end: start + piece.text.length })
    }
    return extents
  }

  has(id: CharId): boolean {
    return this.#runs.spotOf(id) !== undefined
  }

  /** In the order of their IDs. With `awaitedDeletions` they rebuild the tree. */
  insertions(): Insertion[] {
    return this.#runs.all().map(({ origin, seq, index, length, isTyped, parent, side, number }) => {
      const content = this.#order.piecesOf(number, 0, length).map((piece) => piece.text || piece.length)
      return { origin, seq, index, offset: 0, length, isTyped, parent, side, content }
    })
  }

  /** Those of characters that may yet come. An origin's come in order, so these lie beyond its last. */
  awaitedDeletions(): CharRange[] {
    return this.#deleted.all().flatMap(({ from, to }) => {
      const last = this.#runs.before({ origin: from.origin, seq: Number.POSITIVE_INFINITY, index: 0, offset: 0 })
      const known = last?.origin === from.origin ? rangeIn(last).to : from
      return compareIds(known, to) < 0 ? { from: compareIds(known, from) > 0 ? known : from, to } : []
    })
  }

  splitsPair(index: number): boolean {
    return this.#order.splitsPair(index)
  }

  takeChanges(): TextDelta[] | undefined {
    return this.#order.takeChanges()
  }

  /** The visible character that has the code unit at `index`. */
  idAt(index: number): CharId | undefined {
    const [piece] = this.#order.piecesIn(index, index + 1)
    return piece && this.#runs.idOf(piece)
  }

  /** The character after a placed one, deleted or not. */
  idAfter(id: CharId): CharId | undefined {
    const next = this.#order.characterAfter(this.#runs.spotOf(id) as Spot)
    return next && this.#runs.idOf(next)
  }

  /** The code units of a character, which are none if it is deleted. Undefined until it is placed. */
  extentOf(id: CharId): Extent | undefined {
    const spot = this.#placed(id)
    if (spot === undefined) return undefined
    const start = this.#order.indexOf(spot)
    return { start, end: start + this.#widthOf(spot) }
  }

  /** Whether the character has its place, and does not show. */
  isDeleted(id: CharId): boolean {
    const spot = this.#placed(id)
    return spot !== undefined && this.#widthOf(spot) === 0
  }

  /** In the order of their IDs. */
  visibleIn(range: CharRange): Snippet[] {
    return this.#runs.overlapping(range).flatMap((run) => {
      const [from, to] = [countBefore(run, range.from), countBefore(run, range.to)]
      const pieces = from < to && this.#order.isPlaced(run.marker) ? this.#order.piecesOf(run.number, from, to) : []
      return snippetsOf(run, pieces)
    })
  }

  anchorAt(index: number): Anchor {
    return this.#anchorAfter(this.#order.piecesIn(index - 1, index)[0] ?? { run: root.number, offset: 0 })
  }

  /** For text that is to follow a placed character, deleted or not, with nothing between them. */
  anchorAfter(id: CharId): Anchor {
    return this.#anchorAfter(this.#runs.spotOf(id) as Spot)
  }

  /** The fewest ranges that hold exactly the visible characters from `start` up to `end`. */
  rangesOf(start: number, end: number): CharRange[] {
    const pieces = this.#order.piecesIn(start, end).map((piece) => ({ piece, run: this.#runs.get(piece.run) }))
    const ranges: CharRange[] = []
    let last: Spot | undefined
    for (const { piece, run } of pieces.sort((a, b) => compareOps(a.run, b.run) || a.piece.offset - b.piece.offset)) {
      const { from, to } = rangeIn(run, piece.offset, piece.offset + piece.length)
      const isNext = last !== undefined && this.#isNextById(last, piece)
      ranges.push({ from: isNext ? (ranges.pop() as CharRange).from : from, to })
      last = { run: piece.run, offset: piece.offset + piece.length - 1 }
    }
    return ranges
  }

  insert(op: OpId, anchor: Anchor, content: Stretch): void {
    this.#add(insertionOf(op, anchor, content))
  }

  /** The same for a text whose origins' inserts come in order, so that typing can lengthen a run. */
  type(op: OpId, anchor: Anchor, content: Stretch): void {
    const [insertion, run] = [insertionOf(op, anchor, content), this.#runs.latest]
    if (continues(insertion, run) && this.#order.isPlaced(run.marker) && !this.#runs.isTaken(insertion)) {
      this.#runs.grow(run)
      this.#order.append(piecesFrom(run.number, run.length, insertion.content)[0] as Piece)
      this.#hideDeleted(this.#runs.latest, rangeIn(insertion))
      if (this.#unplaced > 0) this.#placeAll(this.#runs.hangingIn(rangeIn(insertion)))
    } else this.merge(insertion)
  }

  /** Takes in what it lacks of an insertion, and the deletions in the rest. */
  merge(insertion: Insertion): void {
    const known = insertion.length > 0 ? this.#runs.overlapping(rangeIn(insertion)).at(-1) : undefined
    if (known === undefined) {
      this.#add(insertion)
      return
    }
    const had = insertion.isTyped ? countBefore(insertion, rangeIn(known).to) : insertion.length
    const content: Stretch[] = []
    for (const { offset, length, text } of piecesFrom(0, 0, insertion.content)) {
      const count = Math.max(0, Math.min(length, had - offset))
      if (count > 0 && text === '') this.delete(rangeIn(insertion, offset, offset + count))
      if (count < length) content.push(text.slice((count * text.length) / length) || length - count)
    }
    if (had === insertion.length) return
    const [length, parent] = [insertion.length - had, idIn(insertion, had - 1)]
    this.#add({ ...idIn(insertion, had), length, isTyped: true, parent, side: 'right', content })
  }

  /** Also deletes the characters of `range` that arrive later. */
  delete(range: CharRange): void {
    for (const gap of this.#deleted.add(range)) for (const run of this.#runs.overlapping(gap)) this.#hide(run, gap)
  }

  get #order(): TextOrder {
    return this.#filled().order
  }

  get #runs(): Runs {
    return this.#filled().runs
  }

  get #deleted(): CharSet {
    return this.#filled().deleted
  }

  #filled(): { readonly order: TextOrder; readonly runs: Runs; readonly deleted: CharSet } {
    const postponed = this.#postponed
    if (postponed === undefined) return this.#parts
    this.#postponed = undefined
    postponed.fill()
    return this.#parts
  }

  #add({ origin, seq, index, length, isTyped, parent, side, content }: Insertion): void {
    // A run without characters would take a slot, and leave `anchorAt` no next character to hang text on.
    if (length === 0) return
    const number = this.#runs.latest.number + 1
    const marker = this.#order.create({ run: number, offset: 0, length: 0, text: '' })
    for (const piece of piecesFrom(number, 0, content)) this.#order.create(piece)
    const run: Run = { origin, seq, index, offset: 0, length, isTyped, parent, side, number, marker }
    this.#runs.add(run)
    this.#unplaced++
    this.#hideDeleted(run, rangeIn(run))
    this.#placeAll([run])
  }

  /** Fugue's rule: right of the character if that side is free, and else left of the next one. */
  #anchorAfter(spot: Spot): Anchor {
    const run = this.#runs.get(spot.run)
    const slot: Slot = { parent: idIn(run, spot.offset), side: 'right' }
    if (spot.offset === run.length - 1 && !this.#runs.isTaken(slot)) {
      return run === root ? { parent: undefined, side: 'right' } : slot
    }
    return { parent: this.#runs.idOf(this.#order.characterAfter(spot) as Spot), side: 'left' }
  }

  #hideDeleted(run: Run, arrived: CharRange): void {
    for (const range of this.#deleted.overlapping(arrived)) this.#hide(run, range)
  }

  #hide(run: Run, { from, to }: CharRange): void {
    this.#order.hide(run.number, countBefore(run, from), countBefore(run, to))
  }

  /** Places those that can be, and their descendants. Siblings join the queue in order, so each finds the last placed. */
  #placeAll(queue: Run[]): void {
    for (const run of queue) {
      const parent = this.#placed(run.parent)
      if (parent === undefined || this.#order.isPlaced(run.marker)) continue
      const items = this.#order.itemsOf(run.number)
      const neighbour = this.#runs.innerSiblingOf(run)?.marker ?? this.#order.itemEndingAt(parent, run.side)
      this.#order.place(run.side === 'left' ? [run.marker, ...items] : [...items, run.marker], run.side, neighbour)
      if (--this.#unplaced > 0) for (const child of this.#runs.hangingIn(rangeIn(run))) queue.push(child)
    }
  }

  /** Whether no character that is here has an ID between the two. */
  #isNextById(last: Spot, next: Spot): boolean {
    if (last.run === next.run) return next.offset === last.offset + 1
    const [before, after] = [this.#runs.get(last.run), this.#runs.get(next.run)]
    const areEnds = last.offset === before.length - 1 && next.offset === 0
    return areEnds && before.origin === after.origin && this.#runs.before(after) === before
  }

  #placed(id: CharId): Spot | undefined {
    const spot = this.#runs.spotOf(id)
    return spot && this.#order.isPlaced(this.#runs.get(spot.run).marker) ? spot : undefined
  }

  #widthOf({ run, offset }: Spot): number {
    return (this.#order.piecesOf(run, offset, offset + 1)[0] as Piece).text.length
  }
}

function insertionOf({ origin, seq, index }: OpId, anchor: Anchor, content: Stretch): Insertion {
  const [parent, side] = [anchor.parent ?? rootId, anchor.parent === undefined ? 'right' : anchor.side]
  return { origin, seq, index, offset: 0, length: lengthOf(content), isTyped: false, parent, side, content: [content] }
}

function snippetsOf(run: Run, pieces: readonly Piece[]): Snippet[] {
  const snippets: { readonly id: CharId; text: string }[] = []
  let last: (typeof snippets)[number] | undefined
  for (const { offset, text } of pieces) {
    if (run.isTyped)
      for (const [step, char] of [...text].entries()) snippets.push({ id: idIn(run, offset + step), text: char })
    else if (text === '') last = undefined
    else if (last) last.text += text
    else {
      last = { id: idIn(run, offset), text }
      snippets.push(last)
    }
  }
  return snippets
}
