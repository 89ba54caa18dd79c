const maxNodeItems = 32

/** Picks a point in a list: false for every item before it, and true for every item from it on. */
type Reached<T> = (item: T) => boolean

interface Node<T> {
  /** Only the list that holds this token may change the node. */
  readonly owner: object
  /** A leaf's items, or the last item under each of the children. Only the root may have none. */
  readonly items: T[]
  readonly children: Node<T>[] | undefined
}

/** A list that its user keeps in order, as a B-tree. Copies share its nodes until they change them. */
export class SortedList<T> {
  #owner = {}
  #root: Node<T> = { owner: this.#owner, items: [], children: undefined }

  copy(): SortedList<T> {
    const copy = new SortedList<T>()
    copy.#root = this.#root
    this.#owner = {}
    return copy
  }

  all(): T[] {
    return this.takeWhile(always, always)
  }

  /** The item at the point. */
  first(reached: Reached<T>): T | undefined {
    for (let node = this.#root; ; ) {
      const at = search(node.items, reached)
      const child = node.children?.[at]
      if (child === undefined) return node.items[at]
      node = child
    }
  }

  /** The item just before the point. */
  before(reached: Reached<T>): T | undefined {
    let found: T | undefined
    for (let node: Node<T> | undefined = this.#root; node !== undefined; ) {
      const at: number = search(node.items, reached)
      if (at > 0) found = node.items[at - 1]
      node = node.children?.[at]
    }
    return found
  }

  /** The items from the point on, for as long as `holds`. */
  takeWhile(reached: Reached<T>, holds: (item: T) => boolean): T[] {
    const taken: T[] = []
    collect(this.#root, reached, holds, taken)
    return taken
  }

  insert(reached: Reached<T>, item: T): void {
    const root = this.#inserted(this.#root, reached, item)
    this.#root = root
    if (root.items.length <= maxNodeItems) return
    const children = [root, splitOff(root)]
    this.#root = { owner: this.#owner, items: children.map(lastUnder), children }
  }

  /** Removes the item at the point. */
  remove(reached: Reached<T>): void {
    const root = this.#removed(this.#root, reached)
    this.#root = root.children?.length === 1 ? (root.children[0] as Node<T>) : root
    if (root.items.length === 0) this.#root = { ...root, children: undefined }
  }

  #inserted(from: Node<T>, reached: Reached<T>, item: T): Node<T> {
    const node = this.#writable(from)
    const { items, children } = node
    const point = search(items, reached)
    if (children === undefined) {
      items.splice(point, 0, item)
      return node
    }
    const at = Math.min(point, children.length - 1)
    const child = this.#inserted(children[at] as Node<T>, reached, item)
    if (child.items.length > maxNodeItems) {
      const sibling = splitOff(child)
      children.splice(at + 1, 0, sibling)
      items.splice(at + 1, 0, lastUnder(sibling))
    }
    children[at] = child
    items[at] = lastUnder(child)
    return node
  }

  /** Thin nodes are not joined: the tree is never deeper than it was at its largest. */
  #removed(from: Node<T>, reached: Reached<T>): Node<T> {
    const node = this.#writable(from)
    const { items, children } = node
    const at = search(items, reached)
    const child = children?.[at] && this.#removed(children[at], reached)
    if (children && child?.items.length) {
      children[at] = child
      items[at] = lastUnder(child)
    } else {
      children?.splice(at, 1)
      items.splice(at, 1)
    }
    return node
  }

  #writable(node: Node<T>): Node<T> {
    if (node.owner === this.#owner) return node
    return { owner: this.#owner, items: node.items.slice(), children: node.children?.slice() }
  }
}

function always(): boolean {
  return true
}

function lastUnder<T>({ items }: Node<T>): T {
  return items[items.length - 1] as T
}

/** Moves the second half of a writable node to a new one. */
function splitOff<T>({ owner, items, children }: Node<T>): Node<T> {
  return { owner, items: items.splice(maxNodeItems / 2), children: children?.splice(maxNodeItems / 2) }
}

/** Returns whether `holds` held to the end of the node. */
function collect<T>({ items, children }: Node<T>, reached: Reached<T>, holds: Reached<T>, taken: T[]): boolean {
  for (let start = search(items, reached), at = start; at < items.length; at++) {
    if (children !== undefined) {
      if (!collect(children[at] as Node<T>, at === start ? reached : always, holds, taken)) return false
    } else if (holds(items[at] as T)) taken.push(items[at] as T)
    else return false
  }
  return true
}

function search<T>(items: readonly T[], reached: Reached<T>): number {
  let low = 0
  let high = items.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (reached(items[middle] as T)) high = middle
    else low = middle + 1
  }
  return low
}
