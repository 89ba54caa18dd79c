interface Entry {
  readonly item: number
  readonly widthBefore: number
  readonly earlier: Entry | undefined
}

/** The characters that have appeared or gone. Entries never change, so copies share them. */
export class Journal {
  #latest: Entry | undefined

  copy(): Journal {
    const copy = new Journal()
    copy.#latest = this.#latest
    return copy
  }

  note(item: number, widthBefore: number): void {
    this.#latest = { item, widthBefore, earlier: this.#latest }
  }

  /** Per item, how wide it was when the journal began. The latest comes first. */
  widthsBefore(): Map<number, number> {
    const widths = new Map<number, number>()
    for (let entry = this.#latest; entry !== undefined; entry = entry.earlier) widths.set(entry.item, entry.widthBefore)
    return widths
  }
}
