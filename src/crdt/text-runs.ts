import { SortedList } from '../base/sorted-list.ts'
import { Column } from './text-column.ts'
import { type CharId, type CharRange, compareIds } from './text-ids.ts'
import type { Spot } from './text-pieces.ts'
import {
  compareSiblings,
  compareSlots,
  countBefore,
  idIn,
  offsetIn,
  type Run,
  root,
  rootId,
  type Slot,
} from './text-run.ts'

/** A text's runs, by number, by ID and by where they hang. No run has an ID between those of another. */
export class Runs {
  #byNumber = new Column<Run>()
  /** These two have each run as it was before it grew. */
  #byId = new SortedList<Run>()
  #bySlot = new SortedList<Run>()

  constructor() {
    this.#byNumber.push(root)
  }

  copy(): Runs {
    const copy = new Runs()
    copy.#byNumber = this.#byNumber.copy()
    copy.#byId = this.#byId.copy()
    copy.#bySlot = this.#bySlot.copy()
    return copy
  }

  /** The one that came last. */
  get latest(): Run {
    return this.get(this.#byNumber.length - 1)
  }

  get(number: number): Run {
    return this.#byNumber.get(number)
  }

  /** In the order of their IDs. */
  all(): Run[] {
    return this.#byId.all().map(({ number }) => this.get(number))
  }

  /** Its number must be the next. */
  add(run: Run): void {
    this.#byNumber.push(run)
    this.#byId.insert(startsAfter(run), run)
    this.#bySlot.insert((other) => compareSiblings(other, run) > 0, run)
  }

  /** Adds one typed character. */
  grow({ origin, seq, index, offset, length, parent, side, number, marker }: Run): void {
    // Spelt out, since a spread would give it another shape, and slow down all that handles runs.
    const grown = { origin, seq, index, offset, length: length + 1, isTyped: true, parent, side, number, marker }
    this.#byNumber.set(number, grown)
  }

  idOf({ run, offset }: Spot): CharId {
    return idIn(this.get(run), offset)
  }

  spotOf(id: CharId): Spot | undefined {
    if (id === rootId) return { run: root.number, offset: 0 }
    const run = this.#current(this.#byId.before(startsAfter(id)))
    const offset = run && offsetIn(run, id)
    return run && offset !== undefined ? { run: run.number, offset } : undefined
  }

  /** The last that starts before this ID. */
  before(id: CharId): Run | undefined {
    return this.#current(this.#byId.before((run) => compareIds(run, id) >= 0))
  }

  /** Those that reach into the range. */
  overlapping({ from, to }: CharRange): Run[] {
    const first = this.before(from)
    const later = this.#byId.takeWhile(
      (run) => compareIds(run, from) >= 0,
      (run) => compareIds(run, to) < 0,
    )
    const runs = later.map(({ number }) => this.get(number))
    return first && countBefore(first, from) < first.length ? [first, ...runs] : runs
  }

  /** Those whose parent is in the range, with siblings in order. */
  hangingIn({ from, to }: CharRange): Run[] {
    return this.#bySlot.takeWhile(
      ({ parent }) => compareIds(parent, from) >= 0,
      ({ parent }) => compareIds(parent, to) < 0,
    )
  }

  /** The sibling that stands next to the run on its parent's side. */
  innerSiblingOf(run: Run): Run | undefined {
    const previous = this.#bySlot.before((other) => compareSiblings(other, run) >= 0)
    return previous && compareSlots(previous, run) === 0 ? previous : undefined
  }

  isTaken(slot: Slot): boolean {
    const child = this.#bySlot.first((run) => compareSlots(run, slot) >= 0)
    return child !== undefined && compareSlots(child, slot) === 0
  }

  #current(run: Run | undefined): Run | undefined {
    return run && this.get(run.number)
  }
}

function startsAfter(id: CharId): (run: Run) => boolean {
  return (run) => compareIds(run, id) > 0
}
