import { clip, type Piece } from './text-pieces.ts'

interface Entry {
  readonly piece: Piece
  readonly hasAppeared: boolean
  readonly earlier: Entry | undefined
}

interface Changes {
  /** Per run, the offset from which all of it is new. */
  readonly newFrom: ReadonlyMap<number, number>
  /** What showed when the journal began, and has gone. */
  readonly gone: readonly Piece[]
}

/** The characters that have appeared or gone. Entries never change, so copies share them. */
export class Journal {
  #latest: Entry | undefined

  copy(): Journal {
    const copy = new Journal()
    copy.#latest = this.#latest
    return copy
  }

  note(piece: Piece, hasAppeared: boolean): void {
    this.#latest = { piece, hasAppeared, earlier: this.#latest }
  }

  changes(): Changes {
    const newFrom = new Map<number, number>()
    const hidden: Piece[] = []
    // A run appears from its start and grows at its end, and the earliest entry comes last.
    for (let entry = this.#latest; entry !== undefined; entry = entry.earlier) {
      if (entry.hasAppeared) newFrom.set(entry.piece.run, entry.piece.offset)
      else hidden.push(entry.piece)
    }
    const gone = hidden.flatMap((piece) => {
      const end = newFrom.get(piece.run) ?? Number.POSITIVE_INFINITY
      return piece.offset < end ? clip(piece, 0, end) : []
    })
    return { newFrom, gone }
  }
}
