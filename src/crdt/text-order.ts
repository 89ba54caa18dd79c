import { Column } from './text-column.ts'
import type { TextDelta } from './text-deltas.ts'
import { Journal } from './text-journal.ts'

export type Side = 'left' | 'right'

/** An item's content is a code point or one of these. */
const tombstone = -1
export const marker = -2

const none = -1
const maxChildren = 48

interface Branch {
  /** Only the order that holds this token may change the branch, apart from filling in `text`. */
  readonly owner: object
  /** Whether the children are items, not branches. */
  readonly isLeaf: boolean
  parent: number
  /** Replaced, never changed, so copies share it. */
  children: readonly number[]
  /** Per child, its visible UTF-16 code units. Kept here, a search need not visit the children that it passes. */
  widths: number[]
  width: number
  /** Code points, deleted ones included. */
  characters: number
  text: string | undefined
}

/**
 * A text's items in reading order, as a counted B-tree. An item is a character, a deleted character or a marker, and
 * is known by a number that never changes. Item 0 is a deleted character that stands before all others.
 */
export class TextOrder {
  #owner = {}
  #contents = new Column<number>()
  /** Per item, its leaf, or `none` until it is placed. */
  #leaves = new Column<number>()
  #branches = new Column<Branch>()
  #root = 0
  #journal: Journal | undefined

  constructor() {
    this.#leaves.push(this.#branches.push(this.#newBranch(true, none, [this.#contents.push(tombstone)])))
  }

  copy(): TextOrder {
    const copy = new TextOrder()
    copy.#contents = this.#contents.copy()
    copy.#leaves = this.#leaves.copy()
    copy.#branches = this.#branches.copy()
    copy.#root = this.#root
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

  /** Makes an item that has no place yet. Items are numbered consecutively. */
  create(content: number): number {
    this.#leaves.push(none)
    return this.#contents.push(content)
  }

  /** A deleted character is forgotten, and reads as a space. */
  characterOf(item: number): string {
    const content = this.#contents.get(item)
    return content === tombstone ? ' ' : String.fromCodePoint(content)
  }

  isPlaced(item: number): boolean {
    return this.#leaves.get(item) !== none
  }

  /** In UTF-16 code units. A deleted character and a marker have none. */
  widthOf(item: number): number {
    const content = this.#contents.get(item)
    return content > 0xffff ? 2 : Number(isVisible(content))
  }

  /** How many visible code units stand before a placed item. */
  indexOf(item: number): number {
    let index = 0
    for (let child = item, id = this.#leaves.get(item); id !== none; child = id, id = this.#branch(id).parent) {
      const { children, widths } = this.#branch(id)
      for (let at = 0; children[at] !== child; at++) index += widths[at] as number
    }
    return index
  }

  /** Each character that has appeared or gone since the last call, at its present index. Undefined the first time. */
  takeChanges(): TextDelta[] | undefined {
    const widths = this.#journal?.widthsBefore()
    this.#journal = new Journal()
    if (widths === undefined) return undefined
    const changes: TextDelta[] = []
    let previous = { item: none, index: 0 }
    for (const [item, count] of widths) {
      const width = this.widthOf(item)
      if (width === count) continue
      // Only one character per leaf of a long paste or cut needs the walk to the root.
      const { children } = this.#branch(this.#leaves.get(item))
      const isBeside = children[children.indexOf(item) + 1] === previous.item
      previous = { item, index: isBeside ? previous.index - width : this.indexOf(item) }
      changes.push({ index: previous.index, count, insert: width > 0 ? this.characterOf(item) : '' })
    }
    return changes
  }

  /** Puts `items` right next to `neighbour`, which must be placed. */
  place(items: readonly number[], side: Side, neighbour: number): void {
    const id = this.#leaves.get(neighbour)
    const leaf = this.#writable(id)
    const at = leaf.children.indexOf(neighbour) + (side === 'right' ? 1 : 0)
    leaf.children = leaf.children.slice(0, at).concat(items, leaf.children.slice(at))
    for (const item of items) {
      this.#leaves.set(item, id)
      this.#journal?.note(item, 0)
    }
    const added = this.#newBranch(true, none, items)
    leaf.widths = leaf.widths.slice(0, at).concat(added.widths, leaf.widths.slice(at))
    this.#adjust(id, added.width, added.characters)
    for (let full = id; this.#branch(full).children.length > maxChildren; ) full = this.#split(full)
  }

  /** Deletes a character, placed or not. */
  hide(item: number): void {
    const width = this.widthOf(item)
    if (width === 0) return
    this.#contents.set(item, tombstone)
    const id = this.#leaves.get(item)
    if (id === none) return
    const leaf = this.#writable(id)
    leaf.widths[leaf.children.indexOf(item)] = 0
    this.#adjust(id, -width, 0)
    this.#journal?.note(item, width)
  }

  /** The visible characters that have a code unit from `start` up to `end`. */
  itemsIn(start: number, end: number): number[] {
    const items: number[] = []
    if (start < end) this.#collect(this.#branch(this.#root), start, end, items)
    return items
  }

  /** The character after `item`, deleted or not. */
  characterAfter(item: number): number | undefined {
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
    return next
  }

  #childWithCharacters({ isLeaf, children }: Branch, from: number): number | undefined {
    for (let at = from; at < children.length; at++) {
      const child = children[at] as number
      if (isLeaf ? this.#contents.get(child) !== marker : this.#branch(child).characters > 0) return child
    }
    return undefined
  }

  #collect({ isLeaf, children, widths }: Branch, start: number, end: number, items: number[]): void {
    for (let at = 0, position = 0; at < children.length && position < end; at++) {
      const child = children[at] as number
      const width = widths[at] as number
      if (width > 0 && position + width > start) {
        if (isLeaf) items.push(child)
        else this.#collect(this.#branch(child), start - position, end - position, items)
      }
      position += width
    }
  }

  #adjust(leaf: number, width: number, characters: number): void {
    for (let id = leaf, branch = this.#writable(id); ; ) {
      branch.width += width
      branch.characters += characters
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
      for (const child of children) {
        if (branch.isLeaf) this.#leaves.set(child, part)
        else this.#writable(child).parent = part
      }
      parts.push(part)
    }
    const parent = this.#writable(branch.parent)
    const at = parent.children.indexOf(id)
    parent.children = parent.children.slice(0, at).concat(parts, parent.children.slice(at + 1))
    parent.widths = parent.children.map((child) => this.#branch(child).width)
    return branch.parent
  }

  /** Concatenation lets the engine share the branches that have not changed. */
  #textOf(branch: Branch): string {
    branch.text ??= branch.isLeaf
      ? String.fromCodePoint(...branch.children.map((item) => this.#contents.get(item)).filter(isVisible))
      : branch.children.reduce((text, child) => text + this.#textOf(this.#branch(child)), '')
    return branch.text
  }

  #newBranch(isLeaf: boolean, parent: number, children: readonly number[]): Branch {
    const widths = children.map((child) => (isLeaf ? this.widthOf(child) : this.#branch(child).width))
    const width = widths.reduce((sum, one) => sum + one, 0)
    let characters = 0
    for (const child of children) {
      characters += isLeaf ? Number(this.#contents.get(child) !== marker) : this.#branch(child).characters
    }
    return { owner: this.#owner, isLeaf, parent, children, widths, width, characters, text: undefined }
  }

  #branch(id: number): Branch {
    return this.#branches.get(id)
  }

  #writable(id: number): Branch {
    const branch = this.#branch(id)
    if (branch.owner === this.#owner) return branch
    const { isLeaf, parent, children, widths, width, characters, text } = branch
    const own = { owner: this.#owner, isLeaf, parent, children, widths: widths.slice(), width, characters, text }
    this.#branches.set(id, own)
    return own
  }
}

function isVisible(content: number): boolean {
  return content >= 0
}
