import { Column } from './text-column.ts'
import type { TextDelta } from './text-deltas.ts'
import { Journal } from './text-journal.ts'
import { clip, type Piece, Pieces, type Spot, unitOf } from './text-pieces.ts'

export type Side = 'left' | 'right'

const none = -1
const maxChildren = 32

interface Branch {
  /** Only the order that holds this token may change the branch, apart from filling in `text`. */
  readonly owner: object
  /** Whether the children are items, not branches. */
  readonly isLeaf: boolean
  parent: number
  children: number[]
  /** Per child, its visible UTF-16 code units. Kept here, a search need not visit the children that it passes. */
  widths: number[]
  width: number
  /** Whether anything but markers is under it. */
  hasCharacters: boolean
  text: string | undefined
}

/**
 * A text's pieces in reading order, as a counted B-tree. A piece of no length is a marker. Item 0 is a deleted
 * character that stands before all others, and is run 0.
 */
export class TextOrder {
  #owner = {}
  #pieces = new Pieces()
  /** Per item, its leaf, or `none` until it is placed. */
  #leaves = new Column<number>()
  #branches = new Column<Branch>()
  #root = 0
  #journal: Journal | undefined
  #hasPairs = false

  constructor() {
    const first = this.#pieces.add({ run: 0, offset: 0, length: 1, text: '' })
    this.#leaves.push(this.#branches.push(this.#newBranch(true, none, [first])))
  }

  copy(): TextOrder {
    const copy = new TextOrder()
    copy.#pieces = this.#pieces.copy()
    copy.#leaves = this.#leaves.copy()
    copy.#branches = this.#branches.copy()
    copy.#root = this.#root
    copy.#hasPairs = this.#hasPairs
    copy.#journal = this.#journal?.copy()
    this.#owner = {}
    return copy
  }

  /** In UTF-16 code units. */
  get length(): number {
    return this.#branch(this.#root).width
  }

  toString(): string {
    return this.#textOf(this.#branch(this.#root))
  }

  /** Makes an item that has no place yet. */
  create(piece: Piece): number {
    this.#leaves.push(none)
    this.#hasPairs ||= piece.text.length > piece.length
    return this.#pieces.add(piece)
  }

  isPlaced(item: number): boolean {
    return this.#leaves.get(item) !== none
  }

  itemsOf(run: number): number[] {
    return this.#pieces.itemsOf(run, 0, Number.POSITIVE_INFINITY)
  }

  /** A run's characters from `from` up to `to`, deleted or not, and placed or not. There must be some. */
  piecesOf(run: number, from: number, to: number): Piece[] {
    return this.#pieces.itemsOf(run, from, to).map((item) => clip(this.#pieces.get(item), from, to))
  }

  /** The visible characters that have a code unit from `start` up to `end`. */
  piecesIn(start: number, end: number): Piece[] {
    const pieces: Piece[] = []
    if (start < end) this.#collect(this.#branch(this.#root), start, end, pieces)
    return pieces
  }

  splitsPair(index: number): boolean {
    const [piece] = this.#hasPairs ? this.piecesIn(index, index + 1) : []
    return piece?.text.length === 2 && this.indexOf(piece) < index
  }

  /** How many visible code units stand before a placed character. */
  indexOf(spot: Spot): number {
    const item = this.#pieces.itemAt(spot)
    const piece = this.#pieces.get(item)
    let index = (spot.offset - piece.offset) * unitOf(piece)
    for (let child = item, id = this.#leaves.get(item); id !== none; child = id, id = this.#branch(id).parent) {
      const { children, widths } = this.#branch(id)
      for (let at = 0; children[at] !== child; at++) index += widths[at] as number
    }
    return index
  }

  /** The character after a placed one, deleted or not. */
  characterAfter(spot: Spot): Spot | undefined {
    const item = this.#pieces.itemAt(spot)
    const { run, offset, length } = this.#pieces.get(item)
    if (spot.offset + 1 < offset + length) return { run, offset: spot.offset + 1 }
    let id = this.#leaves.get(item)
    let branch = this.#branch(id)
    let next = this.#childWithCharacters(branch, branch.children.indexOf(item) + 1)
    while (next === undefined) {
      const child = id
      id = branch.parent
      if (id === none) return undefined
      branch = this.#branch(id)
      next = this.#childWithCharacters(branch, branch.children.indexOf(child) + 1)
    }
    while (!branch.isLeaf) {
      branch = this.#branch(next)
      next = this.#childWithCharacters(branch, 0) as number
    }
    return this.#pieces.get(next)
  }

  /** What has appeared or gone since the last call, each at its present index. Undefined the first time. */
  takeChanges(): TextDelta[] | undefined {
    const noted = this.#journal?.changes()
    this.#journal = new Journal()
    if (noted === undefined) return undefined
    const changes = noted.gone.map((piece) => ({ index: this.indexOf(piece), count: piece.text.length, insert: '' }))
    for (const [run, from] of noted.newFrom) {
      for (const piece of this.piecesOf(run, from, Number.POSITIVE_INFINITY)) {
        if (piece.text !== '') changes.push({ index: this.indexOf(piece), count: 0, insert: piece.text })
      }
    }
    return changes
  }

  /** The item that has this character at that end. It cuts one if there is none. */
  itemEndingAt(spot: Spot, side: Side): number {
    const item = this.#pieces.itemAt(spot)
    const rest = this.#cut(item, spot.offset + (side === 'right' ? 1 : 0))
    return side === 'right' ? item : rest
  }

  /** Puts `items` right next to `neighbour`, which must be placed. */
  place(items: readonly number[], side: Side, neighbour: number): void {
    for (const item of this.#journal ? items : []) {
      const piece = this.#pieces.get(item)
      if (piece.length > 0) this.#journal?.note(piece, true)
    }
    this.#put(items, side, neighbour)
  }

  /** Adds a piece to the end of a placed run, right after the character that was its last. */
  append(piece: Piece): void {
    const item = this.#pieces.itemAt(piece)
    const last = this.#pieces.get(item)
    if (unitOf(last) === unitOf(piece)) {
      this.#replace(item, {
        run: last.run,
        offset: last.offset,
        length: last.length + piece.length,
        text: last.text + piece.text,
      })
      this.#journal?.note(piece, true)
    } else this.place([this.create(piece)], 'right', item)
  }

  /** Deletes a run's characters from `from` up to `to`, placed or not. */
  hide(run: number, from: number, to: number): void {
    for (const whole of from < to ? this.#pieces.itemsOf(run, from, to) : []) {
      if (this.#pieces.get(whole).text === '') continue
      const item = this.#cut(whole, from)
      this.#cut(item, to)
      const piece = this.#pieces.get(item)
      this.#replace(item, { run, offset: piece.offset, length: piece.length, text: '' })
      if (this.isPlaced(item)) this.#journal?.note(piece, false)
    }
  }

  /** Cuts an item at an offset of its run that is inside it, and returns the second part. Otherwise it returns the item. */
  #cut(item: number, offset: number): number {
    const piece = this.#pieces.get(item)
    if (offset <= piece.offset || offset >= piece.offset + piece.length) return item
    this.#replace(item, clip(piece, 0, offset))
    const rest = this.create(clip(piece, offset, Number.POSITIVE_INFINITY))
    if (this.isPlaced(item)) this.#put([rest], 'right', item)
    return rest
  }

  #replace(item: number, piece: Piece): void {
    const added = piece.text.length - this.#pieces.get(item).text.length
    const id = this.#leaves.get(item)
    this.#pieces.set(item, piece)
    if (id === none || added === 0) return
    const leaf = this.#writable(id)
    leaf.widths[leaf.children.indexOf(item)] = piece.text.length
    this.#adjust(id, added)
  }

  /** There must be characters among the items. */
  #put(items: readonly number[], side: Side, neighbour: number): void {
    const id = this.#leaves.get(neighbour)
    const leaf = this.#writable(id)
    const at = leaf.children.indexOf(neighbour) + (side === 'right' ? 1 : 0)
    const widths: number[] = []
    let added = 0
    for (const item of items) {
      const width = this.#pieces.get(item).text.length
      widths.push(width)
      added += width
      this.#leaves.set(item, id)
    }
    leaf.children = spliced(leaf.children, at, items)
    leaf.widths = spliced(leaf.widths, at, widths)
    this.#adjust(id, added)
    for (let full = id; this.#branch(full).children.length > maxChildren; ) full = this.#split(full)
  }

  #childWithCharacters({ isLeaf, children }: Branch, from: number): number | undefined {
    for (let at = from; at < children.length; at++) {
      const child = children[at] as number
      if (isLeaf ? this.#pieces.get(child).length > 0 : this.#branch(child).hasCharacters) return child
    }
    return undefined
  }

  #collect({ isLeaf, children, widths }: Branch, start: number, end: number, pieces: Piece[]): void {
    for (let at = 0, position = 0; at < children.length && position < end; at++) {
      const width = widths[at] as number
      if (width > 0 && position + width > start) {
        const child = children[at] as number
        if (isLeaf) pieces.push(between(this.#pieces.get(child), start - position, end - position))
        else this.#collect(this.#branch(child), start - position, end - position, pieces)
      }
      position += width
    }
  }

  /** After a change to the characters of a leaf. */
  #adjust(leaf: number, added: number): void {
    for (let id = leaf, branch = this.#writable(id); ; ) {
      branch.width += added
      branch.hasCharacters = true
      branch.text = undefined
      if (branch.parent === none) return
      const parent = this.#writable(branch.parent)
      parent.widths[parent.children.indexOf(id)] = branch.width
      id = branch.parent
      branch = parent
    }
  }

  /** Shares a branch's children out among it and new siblings, and returns its parent. */
  #split(id: number): number {
    const branch = this.#writable(id)
    if (branch.parent === none) {
      this.#root = this.#branches.push(this.#newBranch(false, none, [id]))
      branch.parent = this.#root
    }
    const all = branch.children
    const share = Math.ceil(all.length / Math.ceil(all.length / maxChildren))
    const parts: number[] = []
    for (let start = 0; start < all.length; start += share) {
      const part = start === 0 ? id : this.#branches.length
      const children = all.slice(start, start + share)
      this.#branches.set(part, this.#newBranch(branch.isLeaf, branch.parent, children))
      if (part === id) continue
      for (const child of children) {
        if (branch.isLeaf) this.#leaves.set(child, part)
        else this.#writable(child).parent = part
      }
      parts.push(part)
    }
    const parent = this.#writable(branch.parent)
    parent.children = spliced(parent.children, parent.children.indexOf(id) + 1, parts)
    parent.widths = parent.children.map((child) => this.#branch(child).width)
    return branch.parent
  }

  /** Concatenation lets the engine share the branches that have not changed. */
  #textOf(branch: Branch): string {
    branch.text ??= branch.isLeaf
      ? branch.children.map((item) => this.#pieces.get(item).text).join('')
      : branch.children.reduce((text, child) => text + this.#textOf(this.#branch(child)), '')
    return branch.text
  }

  #newBranch(isLeaf: boolean, parent: number, children: number[]): Branch {
    const widths = children.map((child) => (isLeaf ? this.#pieces.get(child).text.length : this.#branch(child).width))
    const width = widths.reduce((sum, one) => sum + one, 0)
    const branch = { owner: this.#owner, isLeaf, parent, children, widths, width, hasCharacters: true, text: undefined }
    branch.hasCharacters = this.#childWithCharacters(branch, 0) !== undefined
    return branch
  }

  #branch(id: number): Branch {
    return this.#branches.get(id)
  }

  #writable(id: number): Branch {
    const branch = this.#branch(id)
    if (branch.owner === this.#owner) return branch
    const own = { ...branch, owner: this.#owner, children: branch.children.slice(), widths: branch.widths.slice() }
    this.#branches.set(id, own)
    return own
  }
}

/** The characters of a visible piece that have a code unit from `start` up to `end`, counted from its own start. */
function between(piece: Piece, start: number, end: number): Piece {
  const unit = unitOf(piece)
  return clip(piece, piece.offset + Math.floor(start / unit), piece.offset + Math.ceil(end / unit))
}

/** It may change `all`. A call takes only so many arguments. */
function spliced(all: number[], at: number, added: readonly number[]): number[] {
  if (added.length > maxChildren) return all.slice(0, at).concat(added, all.slice(at))
  all.splice(at, 0, ...added)
  return all
}
