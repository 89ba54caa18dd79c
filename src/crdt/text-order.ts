export type Side = 'left' | 'right'

/** An item's content is a code point or one of these. */
const tombstone = -1
export const marker = -2

const none = -1
const maxChildren = 64

/** `width` counts visible UTF-16 code units. `characters` counts code points, deleted ones included. */
type Measure = 'width' | 'characters'

interface Branch extends Record<Measure, number> {
  /** Whether the children are items, not branches. */
  readonly isLeaf: boolean
  parent: number
  /** Replaced, never changed, so copies share it. */
  children: readonly number[]
  text: string | undefined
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
  #branches: Branch[] = [{ isLeaf: true, parent: none, children: [0], width: 0, characters: 1, text: undefined }]
  #root = 0

  copy(): TextOrder {
    const copy = new TextOrder()
    // A copy is made in order to be edited, and its first insert should not have to copy everything again.
    const capacity = this.#itemCount + maxChildren
    copy.#contents = this.#contents.slice(0, capacity)
    copy.#leaves = this.#leaves.slice(0, capacity)
    copy.#itemCount = this.#itemCount
    copy.#branches = this.#branches.map((branch) => ({ ...branch }))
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
    this.#adjust(id, this.#total(leaf, items, 'width'), this.#total(leaf, items, 'characters'))
    for (let full = id; this.#branch(full).children.length > maxChildren; ) full = this.#split(full)
  }

  /** Deletes a character, placed or not. */
  hide(item: number): void {
    this.#adjust(this.#leaves[item] as number, -widthOf(this.#contents[item] as number), 0)
    this.#contents[item] = tombstone
  }

  /** The visible character that holds a code unit. */
  itemAt(index: number): number {
    return this.#find('width', index)
  }

  /** The character after `item`, deleted or not. There must be one. */
  characterAfter(item: number): number {
    let rank = 0
    for (let child = item, id = this.#leaves[item] as number; id !== none; child = id, id = this.#branch(id).parent) {
      const branch = this.#branch(id)
      rank += this.#total(branch, branch.children.slice(0, branch.children.indexOf(child)), 'characters')
    }
    return this.#find('characters', rank + 1)
  }

  #find(measure: Measure, position: number): number {
    let branch = this.#branch(this.#root)
    for (let rest = position, at = 0; at < branch.children.length; ) {
      const child = branch.children[at++] as number
      const size = this.#sizeOf(branch, child, measure)
      if (rest >= size) rest -= size
      else if (branch.isLeaf) return child
      else {
        branch = this.#branch(child)
        at = 0
      }
    }
    throw new RangeError(`position ${position} is past the end of the text`)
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
      this.#root = this.#branches.push({ ...branch, isLeaf: false, children: [id] }) - 1
      branch.parent = this.#root
    }
    const all = branch.children
    const share = Math.ceil(all.length / Math.ceil(all.length / maxChildren))
    const parts: number[] = []
    for (let start = 0; start < all.length; start += share) {
      const part = start === 0 ? id : this.#branches.length
      const children = all.slice(start, start + share)
      const width = this.#total(branch, children, 'width')
      const characters = this.#total(branch, children, 'characters')
      this.#branches[part] = { ...branch, children, width, characters, text: undefined }
      for (const child of children) {
        if (branch.isLeaf) this.#leaves[child] = part
        else this.#branch(child).parent = part
      }
      parts.push(part)
    }
    const parent = this.#branch(branch.parent)
    parent.children = parent.children.flatMap((child) => (child === id ? parts : child))
    return branch.parent
  }

  /** Concatenation lets the engine share the branches that have not changed. */
  #textOf(branch: Branch): string {
    branch.text ??= branch.isLeaf
      ? String.fromCodePoint(...branch.children.map((item) => this.#contents[item] as number).filter(isVisible))
      : branch.children.reduce((text, child) => text + this.#textOf(this.#branch(child)), '')
    return branch.text
  }

  #total(branch: Branch, children: readonly number[], measure: Measure): number {
    let total = 0
    for (const child of children) total += this.#sizeOf(branch, child, measure)
    return total
  }

  #sizeOf(branch: Branch, child: number, measure: Measure): number {
    if (!branch.isLeaf) return measure === 'width' ? this.#branch(child).width : this.#branch(child).characters
    const content = this.#contents[child] as number
    return measure === 'width' ? widthOf(content) : Number(content !== marker)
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
