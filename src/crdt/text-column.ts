const pageBits = 6
const slotMask = (1 << pageBits) - 1

interface Page {
  /** Only the column that holds this token may change the page. */
  readonly owner: object
  /** Values at the lowest level, and pages above it. */
  readonly slots: unknown[]
}

/** An array that only grows, as a tree of pages. Copies share the pages until they change them. */
export class Column<T> {
  #owner = {}
  #root: Page = { owner: this.#owner, slots: [] }
  /** How many of an index's bits are spent below the root. */
  #shift = 0
  #length = 0

  copy(): Column<T> {
    const copy = new Column<T>()
    copy.#root = this.#root
    copy.#shift = this.#shift
    copy.#length = this.#length
    this.#owner = {}
    return copy
  }

  get length(): number {
    return this.#length
  }

  get(index: number): T {
    let page = this.#root
    for (let shift = this.#shift; shift > 0; shift -= pageBits) page = page.slots[(index >>> shift) & slotMask] as Page
    return page.slots[index & slotMask] as T
  }

  /** An `index` that equals the length appends. */
  set(index: number, value: T): void {
    if (index === this.#length) this.#grow()
    let page = this.#writable(this.#root)
    this.#root = page
    for (let shift = this.#shift; shift > 0; shift -= pageBits) {
      const slot = (index >>> shift) & slotMask
      const child = this.#writable(page.slots[slot] as Page | undefined)
      page.slots[slot] = child
      page = child
    }
    page.slots[index & slotMask] = value
  }

  /** Returns the value's index. */
  push(value: T): number {
    this.set(this.#length, value)
    return this.#length - 1
  }

  #grow(): void {
    if (this.#length++ >>> this.#shift <= slotMask) return
    this.#root = { owner: this.#owner, slots: [this.#root] }
    this.#shift += pageBits
  }

  #writable(page: Page | undefined): Page {
    return page?.owner === this.#owner ? page : { owner: this.#owner, slots: page?.slots.slice() ?? [] }
  }
}
