import type { Origin } from '../base/ids.ts'
import { type Codec, type Decoded, map, optional, struct, uint } from '../wire/codec.ts'
import { origin } from '../wire/fields.ts'
import { comparePlaces } from './arbitration.ts'
import { type Context, type Rename, uncommitted } from './data-type.ts'

const place = struct({ seq: uint, index: uint })
type Place = Decoded<typeof place>

/** Both only ever rise, so the order in which marks and their clearings arrive does not matter. */
interface Mark {
  readonly placed: Place | undefined
  readonly cleared: Place | undefined
}

/** Operations that each count until one that saw them clears them. Never changed, so copies of a state share it. */
export type Marks = ReadonlyMap<Origin, Mark>

/** Each origin's latest mark that an author saw. It stands for that origin's earlier ones too. */
export type Seen = ReadonlyMap<Origin, Place>

export const noMarks: Marks = new Map()
export const marksCodec: Codec<Marks> = map(origin, struct({ placed: optional(place), cleared: optional(place) }))
export const seenCodec: Codec<Seen> = map(origin, place)

export function placeMark(marks: Marks, context: Context): Marks {
  const result = new Map(marks)
  raise(result, context.origin, 'placed', context)
  return result
}

export function clearMarks(marks: Marks, seen: Seen, context: Context): Marks {
  const result = new Map(marks)
  for (const [author, upTo] of seen) {
    if (author !== uncommitted.origin) raise(result, author, 'cleared', upTo)
    else raise(result, context.origin, 'cleared', { seq: context.seq, index: Math.min(upTo.index, context.index) })
  }
  return result
}

export function joinMarks(marks: Marks, others: Marks): Marks {
  if (marks.size === 0) return others
  const result = new Map(marks)
  for (const [author, { placed, cleared }] of others) {
    if (placed) raise(result, author, 'placed', placed)
    if (cleared) raise(result, author, 'cleared', cleared)
  }
  return result
}

/** What an operation must name to clear them all. */
export function standingMarks(marks: Marks): Seen {
  const seen = new Map<Origin, Place>()
  for (const [author, mark] of marks) if (stands(mark)) seen.set(author, mark.placed)
  return seen
}

export function isMarked(marks: Marks): boolean {
  for (const mark of marks.values()) if (stands(mark)) return true
  return false
}

/** Also clears what the operation's own transaction placed before it. */
export function withOwnTransaction(seen: Seen): Seen {
  return new Map(seen).set(uncommitted.origin, { seq: uncommitted.seq, index: Number.MAX_SAFE_INTEGER })
}

export function renameSeen(seen: Seen, renamed: Rename): Seen {
  // The old marks stay, since each also stands for its origin's earlier ones, which may not be masked.
  const result = new Map(seen)
  for (const [origin, { seq, index }] of seen) {
    const dot = renamed({ origin, seq })
    if (exceeds({ seq: dot.seq, index }, result.get(dot.origin))) result.set(dot.origin, { seq: dot.seq, index })
  }
  return result
}

export function exceeds(a: Place, b: Place | undefined): boolean {
  return b === undefined || comparePlaces(a, b) > 0
}

function raise(marks: Map<Origin, Mark>, author: Origin, kind: keyof Mark, { seq, index }: Place): void {
  const current = marks.get(author) ?? { placed: undefined, cleared: undefined }
  if (exceeds({ seq, index }, current[kind])) marks.set(author, { ...current, [kind]: { seq, index } })
}

function stands(mark: Mark): mark is Mark & { readonly placed: Place } {
  return mark.placed !== undefined && exceeds(mark.placed, mark.cleared)
}
