import { SortedList } from '../base/sorted-list.ts'
import { arbitrate } from './arbitration.ts'
import { frozenArray } from './frozen.ts'
import { countPlaces, type Entry } from './list-entry.ts'
import { rangeOf, type Span } from './list-op.ts'
import { type CharId, type CharRange, CharSet, compareIds, compareOps, withOffset } from './text-ids.ts'
import { type Anchor, TextTree } from './text-tree.ts'
import type { Value } from './value.ts'

const placeholder = '.'

interface Moved {
  readonly item: CharId
  readonly by: Entry
}

interface Waiting {
  readonly needs: CharId
  readonly entry: Entry
}

/**
 * Kleppmann, "Moving Elements in List CRDTs". Places are the characters of a text. An item is named by the place that
 * its insertion made, each move makes it another, and only the latest of them shows.
 *
 * A hidden character never shows again, so an entry stays out of the text until its anchor and its item are in it, when
 * it is known whether it shows. A move to a place that does not exist therefore cannot take an item out of the list.
 */
export class ListState {
  #places = new TextTree()
  #entries = new SortedList<Entry>()
  #waiting = new SortedList<Waiting>()
  #moved = new SortedList<Moved>()
  #deleted = new CharSet()
  #view: readonly unknown[] | undefined

  copy(): ListState {
    const copy = new ListState()
    copy.#places = this.#places.copy()
    copy.#entries = this.#entries.copy()
    copy.#waiting = this.#waiting.copy()
    copy.#moved = this.#moved.copy()
    copy.#deleted = this.#deleted.copy()
    copy.#view = this.#view
    return copy
  }

  get length(): number {
    return this.#places.length
  }

  read(): readonly unknown[] {
    this.#view ??= frozenArray(this.itemsIn(0, this.length).map((item) => this.valueFor(item)?.data))
    return this.#view
  }

  /** With `deletions` they rebuild the list. */
  entries(): Entry[] {
    return this.#entries.all()
  }

  deletions(): Span[] {
    return this.#deleted.all().map(({ from, to }) => ({ ...from, end: to.offset }))
  }

  itemsIn(start: number, end: number): CharId[] {
    return Array.from({ length: end - start }, (_, step) => {
      const place = this.#places.idAt(start + step) as CharId
      const { placement } = this.#entryOf(place) as Entry
      return placement.type === 'move' ? placement.item : place
    })
  }

  /** Deleted or not. Undefined if its insertion is missing or masked. */
  valueFor(item: CharId): Value | undefined {
    const placement = this.#entryOf(item)?.placement
    return placement?.type === 'insert' ? placement.values[item.offset] : undefined
  }

  /** Where an item is, or would be if it were not deleted. */
  placeOf(item: CharId): CharId {
    const move = this.#latestMove(item)
    return move ? withOffset(move, 0) : item
  }

  shows(item: CharId): boolean {
    return this.hasPlace(item) && this.valueFor(item) !== undefined && !this.#isDeleted(item)
  }

  hasPlace(place: CharId): boolean {
    return this.#places.has(place)
  }

  /** Whether no place, shown or not, lies between the two. */
  adjoins(place: CharId, next: CharId): boolean {
    const after = this.#places.idAfter(place)
    return after !== undefined && compareIds(after, next) === 0
  }

  anchorAt(index: number): Anchor {
    return this.#places.anchorAt(index)
  }

  anchorAfter(place: CharId): Anchor {
    return this.#places.anchorAfter(place)
  }

  /** Ignores an entry that it has, since checkpoints overlap. */
  add(first: Entry): void {
    if (countPlaces(first.placement) === 0 || this.#entryOf(first)) return
    this.#entries.insert((other) => compareOps(other, first) > 0, first)
    const queue = [first]
    for (const entry of queue) {
      const needs = this.#missingFor(entry)
      if (needs) {
        this.#waiting.insert((other) => compareOps(other.needs, needs) > 0, { needs, entry })
        continue
      }
      this.#place(entry)
      const reached = (other: Waiting): boolean => compareOps(other.needs, entry) >= 0
      for (const freed of this.#waiting.takeWhile(reached, (other) => compareOps(other.needs, entry) === 0)) {
        this.#waiting.remove(reached)
        queue.push(freed.entry)
      }
    }
  }

  /** Also deletes the items of `span` that arrive later. */
  delete(span: Span): void {
    const before = this.length
    for (const gap of this.#deleted.add(rangeOf(span))) {
      this.#places.delete(gap)
      const moved = this.#moved.takeWhile(reaches(gap.from), ({ item }) => compareIds(item, gap.to) < 0)
      for (const { by } of moved) this.#places.delete(only(by))
    }
    if (this.length !== before) this.#view = undefined
  }

  #missingFor({ placement }: Entry): CharId | undefined {
    const named = [placement.anchor.parent, placement.type === 'move' ? placement.item : undefined]
    return named.find((place) => place && !this.hasPlace(place))
  }

  #place(entry: Entry): void {
    const { placement } = entry
    const count = countPlaces(placement)
    const shows = placement.type === 'move' ? this.#takeItem(placement.item, entry) : placement.type === 'insert'
    this.#places.insert(entry, placement.anchor, shows ? placeholder.repeat(count) : count)
    if (shows) this.#view = undefined
  }

  /** Takes the item from its place if `move` is its latest. Returns whether it is to show at the new one. */
  #takeItem(item: CharId, move: Entry): boolean {
    const rival = this.#latestMove(item)
    if (rival && arbitrate(rival, move) > 0) return false
    if (this.valueFor(item) === undefined) return false
    this.#places.delete(only(rival ?? item))
    if (rival) this.#moved.remove(reaches(item))
    this.#moved.insert(reaches(item), { item, by: move })
    return !this.#isDeleted(item)
  }

  #isDeleted(item: CharId): boolean {
    return this.#deleted.overlapping(only(item)).length > 0
  }

  #latestMove(item: CharId): Entry | undefined {
    const moved = this.#moved.first(reaches(item))
    return moved && compareIds(moved.item, item) === 0 ? moved.by : undefined
  }

  #entryOf(place: CharId): Entry | undefined {
    const entry = this.#entries.first((other) => compareOps(other, place) >= 0)
    return entry && compareOps(entry, place) === 0 ? entry : undefined
  }
}

function reaches(id: CharId): (moved: Moved) => boolean {
  return ({ item }) => compareIds(item, id) >= 0
}

function only(id: CharId): CharRange {
  return { from: withOffset(id, id.offset), to: withOffset(id, id.offset + 1) }
}
