import { groupBy } from '../base/collections.ts'
import { MalformedError } from '../base/errors.ts'
import type { Origin } from '../base/ids.ts'
import type { Reader, Writer } from '../wire/bytes.ts'
import { type Codec, decode, encode, list, map, struct } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { type Characters, characters, taker } from './text-characters.ts'
import { type CharId, type CharRange, place } from './text-ids.ts'
import { lengthOf, type Stretch } from './text-pieces.ts'
import { continues, rootId } from './text-run.ts'
import type { Insertion, TextTree } from './text-tree.ts'

// A run is a number of these flags, and then only the numbers that they call for.
const flag = { isLeft: 1, isTyped: 2, hasOffset: 4, hasIndex: 8, isFar: 16, isAtStart: 32, parentHasIndex: 64 }
const stretchFlag = { isDeleted: 1, hasNext: 2, size: 4 }

const origins = list(origin)
const deletions = map(origin, list(struct({ from: struct(place), to: struct(place) })))

interface Saved {
  readonly shown: Characters
  /** In the order of their IDs. */
  readonly insertions: readonly Insertion[]
  readonly deleted: readonly CharRange[]
}

const saved: Codec<Saved> = {
  write(writer, { shown, insertions, deleted }) {
    const named = insertions.flatMap((one) => (one.parent === rootId ? one.origin : [one.origin, one.parent.origin]))
    const table = new Map([...new Set(named)].map((one, number) => [one, number]))
    const byOrigin = groupBy(insertions, (one) => one.origin)
    origins.write(writer, [...table.keys()])
    characters.write(writer, shown)
    writer.uint(byOrigin.size)
    for (const [author, own] of byOrigin) {
      writer.uint(table.get(author) as number)
      writer.uint(own.length)
      for (const [at, one] of own.entries()) writeRun(writer, one, own[at - 1], table)
    }
    deletions.write(
      writer,
      groupBy(deleted, ({ from }) => from.origin),
    )
  },

  read(reader) {
    const table = origins.read(reader)
    const shown = characters.read(reader)
    const { take, finish } = taker(shown)
    const insertions: Insertion[] = []
    for (let authors = reader.uint(); authors > 0; authors--) {
      const author = originIn(table, reader)
      let previous: Insertion | undefined
      for (let runs = reader.uint(); runs > 0; runs--) {
        previous = readRun(reader, author, previous, table, take)
        insertions.push(previous)
      }
    }
    finish()
    const deleted = [...deletions.read(reader)].flatMap(([origin, own]) =>
      own.map(({ from, to }) => ({ from: { origin, ...from }, to: { origin, ...to } })),
    )
    return { shown, insertions, deleted }
  },
}

export function saveText(tree: TextTree): Uint8Array {
  const [insertions, layout] = [joined(tree.insertions()), tree.layout()]
  const stretches = insertions.flatMap(({ content }) => content.filter((stretch) => typeof stretch === 'string'))
  const shown = { text: layout ? tree.toString() : stretches.join(''), layout }
  return encode(saved, { shown, insertions, deleted: tree.awaitedDeletions() })
}

export function mergeText(tree: TextTree, encoded: Uint8Array): void {
  const { shown, insertions, deleted } = decode(saved, encoded)
  const fill = (): void => {
    for (const insertion of insertions) tree.merge(insertion)
    for (const range of deleted) tree.delete(range)
  }
  if (shown.layout) tree.fillWhenNeeded(shown.text, fill)
  else fill()
}

export function mergeHiddenText(tree: TextTree, encoded: Uint8Array): void {
  for (const insertion of decode(saved, encoded).insertions) tree.merge({ ...insertion, content: [insertion.length] })
}

/** Typing that other inserts came between is one run again, and like stretches are one. */
function joined(insertions: readonly Insertion[]): Insertion[] {
  const all: (Insertion & { length: number; isTyped: boolean; readonly content: Stretch[] })[] = []
  for (const insertion of insertions) {
    let last = all.at(-1)
    if (last && continues(insertion, last))
      Object.assign(last, { length: last.length + insertion.length, isTyped: true })
    else {
      last = { ...insertion, content: [] }
      all.push(last)
    }
    for (const stretch of insertion.content) {
      const before = last.content.pop()
      if (typeof before === 'string' && typeof stretch === 'string') last.content.push(before + stretch)
      else if (typeof before === 'number' && typeof stretch === 'number') last.content.push(before + stretch)
      else last.content.push(...(before === undefined ? [stretch] : [before, stretch]))
    }
  }
  return all
}

/** The transaction of a run's last character. */
function lastSeq(run: Insertion | undefined): number {
  return run ? run.seq + (run.isTyped ? run.length - 1 : 0) : 0
}

function writeRun(writer: Writer, run: Insertion, previous: Insertion | undefined, table: Map<Origin, number>): void {
  const { seq, index, parent, content } = run
  const isAtStart = parent === rootId
  const isFar = !isAtStart && (parent.origin !== run.origin || parent.seq > seq)
  const holds: Record<keyof typeof flag, boolean> = {
    isLeft: run.side === 'left',
    isTyped: run.isTyped,
    hasOffset: parent.offset > 0,
    hasIndex: index > 0,
    isFar,
    isAtStart,
    parentHasIndex: parent.index > 0,
  }
  writer.uint(Object.entries(flag).reduce((sum, [name, bit]) => sum + (holds[name as keyof typeof flag] ? bit : 0), 0))
  writer.uint(seq - lastSeq(previous))
  if (holds.hasIndex) writer.uint(index)
  if (isFar) writer.uint(table.get(parent.origin) as number)
  if (!isAtStart) writer.uint(isFar ? parent.seq : seq - parent.seq)
  if (holds.parentHasIndex) writer.uint(parent.index)
  if (holds.hasOffset) writer.uint(parent.offset)
  for (const [at, stretch] of content.entries()) {
    const isDeleted = typeof stretch === 'number' ? stretchFlag.isDeleted : 0
    writer.uint(lengthOf(stretch) * stretchFlag.size + isDeleted + (at + 1 < content.length ? stretchFlag.hasNext : 0))
  }
}

function readRun(
  reader: Reader,
  author: Origin,
  previous: Insertion | undefined,
  table: readonly Origin[],
  take: (length: number) => string,
): Insertion {
  const flags = reader.uint()
  const seq = lastSeq(previous) + reader.uint()
  const index = flags & flag.hasIndex ? reader.uint() : 0
  const parent = flags & flag.isAtStart ? rootId : readParent(reader, flags, author, seq, table)
  const content: Stretch[] = []
  let length = 0
  for (let hasNext = true; hasNext; ) {
    const packed = reader.uint()
    const [count, marks] = [Math.floor(packed / stretchFlag.size), packed % stretchFlag.size]
    content.push(marks & stretchFlag.isDeleted ? count : take(count))
    length += count
    hasNext = (marks & stretchFlag.hasNext) > 0
  }
  const isTyped = (flags & flag.isTyped) > 0
  const isPossible = length > 0 && parent.seq >= 0 && !(isTyped && index > 0)
  if (!isPossible || !Number.isSafeInteger(seq + length * stretchFlag.size))
    throw new MalformedError('a run is impossible')
  const side = flags & flag.isLeft && parent !== rootId ? 'left' : 'right'
  return { origin: author, seq, index, offset: 0, length, isTyped, parent, side, content }
}

function readParent(reader: Reader, flags: number, author: Origin, seq: number, table: readonly Origin[]): CharId {
  return {
    origin: flags & flag.isFar ? originIn(table, reader) : author,
    seq: flags & flag.isFar ? reader.uint() : seq - reader.uint(),
    index: flags & flag.parentHasIndex ? reader.uint() : 0,
    offset: flags & flag.hasOffset ? reader.uint() : 0,
  }
}

function originIn(table: readonly Origin[], reader: Reader): Origin {
  const found = table[reader.uint()]
  if (found === undefined) throw new MalformedError('an origin is not in the table')
  return found
}
