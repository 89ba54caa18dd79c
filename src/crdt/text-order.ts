export type Side = 'left' | 'right'

/** An item's content is a code point or one of these. */
const tombstone = -1
export const marker = -2

const none = -1
const maxChildren = 48

class Branch {
  /** Whether the children are items, not branches. */
  readonly isLeaf: boolean
  parent: number
  /** Replaced, never changed, so copies share it. */
  children: readonly number[]
  /** Visible UTF-16 code units. */
  width = 0
  /** Code points, deleted ones included. */
  characters = 0
  text: string | undefined

  constructor(isLeaf: boolean, parent: number, children: readonly number[]) {
    this.isLeaf = isLeaf
    this.parent = parent
    this.children = children
  }

  copy(): Branch {
    const copy = new Branch(this.isLeaf, this.parent, this.children)
    copy.width = this.width
    copy.characters = this.characters
    copy.text = this.text
    return copy
  }
}

/**
 * A text's items in reading order, as a counted B-tree. An item is a character, a deleted character or a marker, and
 * is known by a number that never changes. Item 0 is a deleted character that stands before all others.
 */
export class TextOrder {
  #contents = Int32Array.of(tombstone)
  /** Per item, its leaf, or `none` until it is placed. */
  #leaves = Int32Array.of(0)
  #itemCount = 1
  #branches: Branch[] = [this.#measured(new Branch(true, none, [0]))]
  #root = 0

  copy(): TextOrder {
    const copy = new TextOrder()
    // A copy is made in order to be edited, and its first insert should not have to copy everything again.
    const capacity = this.#itemCount + maxChildren
    copy.#contents = this.#contents.slice(0, capacity)
    copy.#leaves = this.#leaves.slice(0, capacity)
    copy.#itemCount = this.#itemCount
    copy.#branches = this.#branches.map((branch) => branch.copy())
    copy.#root = this.#root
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
    const item = this.#itemCount++
    if (item === this.#contents.length) {
      this.#contents = doubled(this.#contents)
      this.#leaves = doubled(this.#leaves)
    }
    this.#contents[item] = content
    this.#leaves[item] = none
    return item
  }

  /** A deleted character is forgotten, and reads as a space. */
  characterOf(item: number): string {
    const content = this.#contents[item] as number
    return content === tombstone ? ' ' : String.fromCodePoint(content)
  }

  isPlaced(item: number): boolean {
    return this.#leaves[item] !== none
  }

  /** Puts `items` right next to `neighbour`, which must be placed. */
  place(items: readonly number[], side: Side, neighbour: number): void {
    const id = this.#leaves[neighbour] as number
    const leaf = this.#branch(id)
    const at = leaf.children.indexOf(neighbour) + (side === 'right' ? 1 : 0)
    leaf.children = leaf.children.slice(0, at).concat(items, leaf.children.slice(at))
    for (const item of items) this.#leaves[item] = id
    const added = this.#measured(new Branch(true, none, items))
    this.#adjust(id, added.width, added.characters)
    for (let full = id; this.#branch(full).children.length > maxChildren; ) full = this.#split(full)
  }

  /** Deletes a character, placed or not. */
  hide(item: number): void {
    this.#adjust(this.#leaves[item] as number, -widthOf(this.#contents[item] as number), 0)
    this.#contents[item] = tombstone
  }

  /** The visible characters that have a code unit from `start` up to `end`. */
  itemsIn(start: number, end: number): number[] {
    const items: number[] = []
    if (start < end) this.#collect(this.#branch(this.#root), start, end, items)
    return items
  }

  /** The character after `item`, deleted or not. There must be one. */
  characterAfter(item: number): number {
    let id = this.#leaves[item] as number
    let branch = this.#branch(id)
    let next = this.#childWithCharacters(branch, branch.children.indexOf(item) + 1)
    while (next === undefined) {
      const child = id
      id = branch.parent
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
      if (isLeaf ? this.#contents[child] !== marker : this.#branch(child).characters > 0) return child
    }
    return undefined
  }

  #collect({ isLeaf, children }: Branch, start: number, end: number, items: number[]): void {
    for (let at = 0, position = 0; at < children.length && position < end; at++) {
      const child = children[at] as number
      const width = isLeaf ? widthOf(this.#contents[child] as number) : this.#branch(child).width
      if (width > 0 && position + width > start) {
        if (isLeaf) items.push(child)
        else this.#collect(this.#branch(child), start - position, end - position, items)
      }
      position += width
    }
  }

  #adjust(leaf: number, width: number, characters: number): void {
    for (let id = leaf; id !== none; id = this.#branch(id).parent) {
      const branch = this.#branch(id)
      branch.width += width
      branch.characters += characters
      branch.text = undefined
    }
  }

  /** Shares a branch's children out among it and new siblings, and returns its parent. */
  #split(id: number): number {
    const branch = this.#branch(id)
    if (branch.parent === none) {
      this.#root = this.#branches.push(this.#measured(new Branch(false, none, [id]))) - 1
      branch.parent = this.#root
    }
    const all = branch.children
    const share = Math.ceil(all.length / Math.ceil(all.length / maxChildren))
    const parts: number[] = []
    for (let start = 0; start < all.length; start += share) {
      const part = start === 0 ? id : this.#branches.length
      const children = all.slice(start, start + share)
      this.#branches[part] = this.#measured(new Branch(branch.isLeaf, branch.parent, children))
      for (const child of children) {
        if (branch.isLeaf) this.#leaves[child] = part
        else this.#branch(child).parent = part
      }
      parts.push(part)
    }
    const parent = this.#branch(branch.parent)
    const at = parent.children.indexOf(id)
    parent.children = parent.children.slice(0, at).concat(parts, parent.children.slice(at + 1))
    return branch.parent
  }

  /** Concatenation lets the engine share the branches that have not changed. */
  #textOf(branch: Branch): string {
    branch.text ??= branch.isLeaf
      ? String.fromCodePoint(...branch.children.map((item) => this.#contents[item] as number).filter(isVisible))
      : branch.children.reduce((text, child) => text + this.#textOf(this.#branch(child)), '')
    return branch.text
  }

  /** Fills in the counts of a new branch. */
  #measured(branch: Branch): Branch {
    for (const child of branch.children) {
      branch.width += branch.isLeaf ? widthOf(this.#contents[child] as number) : this.#branch(child).width
      branch.characters += branch.isLeaf ? Number(this.#contents[child] !== marker) : this.#branch(child).characters
    }
    return branch
  }

  #branch(id: number): Branch {
    return this.#branches[id] as Branch
  }
}

function isVisible(content: number): boolean {
  return content >= 0
}

function widthOf(content: number): number {
  return content > 0xffff ? 2 : Number(isVisible(content))
}

function doubled(column: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(column.length * 2)
  larger.set(column)
  return larger
}
