import { SortedList } from '../base/sorted-list.ts'
import { Column } from './text-column.ts'

/** A character, by the number of its run and its place in that, in code points. */
export interface Spot {
  readonly run: number
  readonly offset: number
}

/** Consecutive characters of one run that are equally wide, so that finding one in `text` needs no scan. */
export interface Piece extends Spot {
  readonly length: number
  /** Empty if they are deleted. */
  readonly text: string
}

/** Characters that show, or the number of some that are deleted. */
export type Stretch = string | number

const surrogate = /[\ud800-\udfff]/
const equallyWide = /[\u{10000}-\u{10ffff}]+|[^\u{10000}-\u{10ffff}]+/gu

export function lengthOf(stretch: Stretch): number {
  if (typeof stretch === 'number') return stretch
  return surrogate.test(stretch) ? [...stretch].length : stretch.length
}

/** Of each of its characters, in UTF-16 code units. */
export function unitOf({ text, length }: Piece): number {
  return text === '' ? 0 : text.length / length
}

/** Its part between these offsets of its run. */
export function clip(piece: Piece, from: number, to: number): Piece {
  const [start, end] = [Math.max(0, from - piece.offset), Math.min(piece.length, to - piece.offset)]
  if (start === 0 && end === piece.length) return piece
  const unit = unitOf(piece)
  const text = piece.text.slice(start * unit, end * unit)
  return { run: piece.run, offset: piece.offset + start, length: end - start, text }
}

/** The pieces that these stretches make, from `offset` of a run on. */
export function piecesFrom(run: number, offset: number, content: readonly Stretch[]): Piece[] {
  const pieces: Piece[] = []
  let next = offset
  const add = (text: string, length: number): void => {
    if (length > 0) pieces.push({ run, offset: next, length, text })
    next += length
  }
  for (const stretch of content) {
    if (typeof stretch === 'number') add('', stretch)
    else if (!surrogate.test(stretch)) add(stretch, stretch.length)
    else
      for (const [part] of stretch.matchAll(equallyWide))
        add(part, surrogate.test(part) ? part.length / 2 : part.length)
  }
  return pieces
}

interface Start extends Spot {
  readonly item: number
}

/** A text's pieces. Each is an *item*, known by a number that never changes, and keeps its start when it is cut. */
export class Pieces {
  #byItem = new Column<Piece>()
  #starts = new SortedList<Start>()

  copy(): Pieces {
    const copy = new Pieces()
    copy.#byItem = this.#byItem.copy()
    copy.#starts = this.#starts.copy()
    return copy
  }

  get(item: number): Piece {
    return this.#byItem.get(item)
  }

  /** It must start where the item did. */
  set(item: number, piece: Piece): void {
    this.#byItem.set(item, piece)
  }

  /** Items are numbered consecutively. */
  add(piece: Piece): number {
    const { run, offset } = piece
    const item = this.#byItem.push(piece)
    if (piece.length > 0) this.#starts.insert(isPast(run, offset), { run, offset, item })
    return item
  }

  itemAt({ run, offset }: Spot): number {
    return (this.#starts.before(isPast(run, offset)) as Start).item
  }

  /** Those that have a character of the run from `from` up to `to`, which must be some. */
  itemsOf(run: number, from: number, to: number): number[] {
    const first = this.itemAt({ run, offset: from })
    const { offset, length } = this.get(first)
    if (offset + length >= to) return [first]
    const later = this.#starts.takeWhile(isPast(run, from), (start) => start.run === run && start.offset < to)
    return [first, ...later.map(({ item }) => item)]
  }
}

function isPast(run: number, offset: number): (start: Spot) => boolean {
  return (start) => start.run > run || (start.run === run && start.offset > offset)
}
