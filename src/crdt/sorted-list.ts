const maxChunkItems = 128

/** Picks a point in a list: false for every item before it, and true for every item from it on. */
type Reached<T> = (item: T) => boolean

/** A list that its user keeps in order, with logarithmic search. Chunks never change, so copies share them. */
export class SortedList<T> {
  /** None is empty. */
  #chunks: (readonly T[])[] = []

  copy(): SortedList<T> {
    const copy = new SortedList<T>()
    copy.#chunks = this.#chunks.slice()
    return copy
  }

  all(): T[] {
    return this.#chunks.flat() as T[]
  }

  /** The item at the point. */
  first(reached: Reached<T>): T | undefined {
    const [chunk, offset] = this.#locate(reached)
    return this.#chunks[chunk]?.[offset]
  }

  /** The item just before the point. */
  before(reached: Reached<T>): T | undefined {
    const [chunk, offset] = this.#locate(reached)
    return offset > 0 ? this.#chunks[chunk]?.[offset - 1] : this.#chunks[chunk - 1]?.at(-1)
  }

  /** The items from the point on, for as long as `holds`. */
  takeWhile(reached: Reached<T>, holds: (item: T) => boolean): T[] {
    const taken: T[] = []
    for (let [chunk, offset] = this.#locate(reached); chunk < this.#chunks.length; chunk++, offset = 0) {
      const items = this.#chunks[chunk] as readonly T[]
      for (; offset < items.length; offset++) {
        if (!holds(items[offset] as T)) return taken
        taken.push(items[offset] as T)
      }
    }
    return taken
  }

  insert(reached: Reached<T>, item: T): void {
    const [chunk, offset] = this.#locate(reached)
    const items = (this.#chunks[chunk] ?? []).toSpliced(offset, 0, item)
    if (items.length <= maxChunkItems) this.#chunks[chunk] = items
    else this.#chunks.splice(chunk, 1, items.slice(0, maxChunkItems / 2), items.slice(maxChunkItems / 2))
  }

  /** Removes the item at the point. */
  remove(reached: Reached<T>): void {
    const [chunk, offset] = this.#locate(reached)
    const items = (this.#chunks[chunk] ?? []).toSpliced(offset, 1)
    if (items.length > 0) this.#chunks[chunk] = items
    else this.#chunks.splice(chunk, 1)
  }

  /** The point after the last item is in the last chunk. */
  #locate(reached: Reached<T>): [chunk: number, offset: number] {
    const found = search(this.#chunks, (items) => reached(items[items.length - 1] as T))
    const chunk = Math.max(0, Math.min(found, this.#chunks.length - 1))
    return [chunk, search(this.#chunks[chunk] ?? [], reached)]
  }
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
