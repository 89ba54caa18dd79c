interface Change {
  readonly from: number
  readonly to: number
  readonly insert: string
}

/** The search takes the square of this. Texts that differ by more are replaced between their first and last difference. */
const maxEdits = 1000

/** The changes that turn one text into the other, by whole characters. Positions are `offset` past those in `before`. */
export function diff(before: string, after: string, offset = 0): Change[] {
  if (before === after) return []
  const [a, b] = [[...before], [...after]]
  let from = offset
  let head = 0
  for (; head < a.length && a[head] === b[head]; head++) from += a[head]?.length ?? 0
  while (a.length > head && b.length > head && a.at(-1) === b.at(-1)) {
    a.pop()
    b.pop()
  }
  const [old, next] = [a.slice(head), b.slice(head)]
  const edits = old.length > 0 && next.length > 0 ? shortestEdit(old, next) : undefined
  if (edits === undefined) return [{ from, to: from + old.join('').length, insert: next.join('') }]
  const starts = [from]
  for (const { length } of old) starts.push((starts.at(-1) as number) + length)
  return edits.map((edit) => ({ ...edit, from: starts[edit.from] as number, to: starts[edit.to] as number }))
}

interface Path {
  /** How many characters of the first text it has passed. */
  readonly x: number
  readonly edit?: Change
  readonly earlier?: Path
}

/** Myers's algorithm, in characters. Each round holds the furthest path on each diagonal. */
function shortestEdit(a: readonly string[], b: readonly string[]): Change[] | undefined {
  let round: Path[] = [{ x: 0 }]
  for (let edits = 1; edits <= maxEdits; edits++) {
    const next: Path[] = []
    for (let place = 0; place <= edits; place++) {
      const diagonal = 2 * place - edits
      const [left, above] = [round[place - 1], round[place]]
      const earlier = (above && (!left || left.x < above.x) ? above : left) as Path
      const from = earlier.x
      const edit =
        earlier === above
          ? { from, to: from, insert: b[from - diagonal - 1] ?? '' }
          : { from, to: from + 1, insert: '' }
      let x = edit.to
      while (x < a.length && a[x] === b[x - diagonal]) x++
      const path = { x, edit, earlier }
      if (x === a.length && x - diagonal === b.length) return editsOf(path)
      next.push(path)
    }
    round = next
  }
  return undefined
}

function editsOf(last: Path): Change[] {
  const edits: Change[] = []
  for (let path: Path | undefined = last; path?.edit; path = path.earlier) edits.push(path.edit)
  return edits.reverse()
}
