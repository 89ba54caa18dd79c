import * as Y from 'yjs'

/** @internal */
export type Struct = Y.Item | Y.GC

/** @internal */
export interface Span {
  readonly clock: number
  readonly len: number
}

/** @internal A Yjs update, taken apart. */
interface Parts {
  /** By falling client, and then by rising clock. */
  readonly structs: readonly Struct[]
  readonly deleted: ReadonlyMap<number, readonly Span[]>
}

/** `Y.mergeUpdates` sorts its inputs again after each run of structs, so many are merged in rounds. */
const mergedAtOnce = 16

/** @internal */
export function partsOf(update: Uint8Array, decode = Y.decodeUpdate): Parts {
  const { structs, ds } = decode(update)
  return { structs: structs.filter((struct): struct is Struct => !(struct instanceof Y.Skip)), deleted: ds.clients }
}

/** @internal Yjs can write the structs of a document, but not a choice of them. This is its first format. */
export function write({ structs, deleted }: Parts): Uint8Array {
  const encoder = new Y.UpdateEncoderV1()
  const byClient = new Map<number, Y.AbstractStruct[]>()
  for (const struct of structs) {
    const { client, clock } = struct.id
    const own = byClient.get(client) ?? []
    const next = own.length === 0 ? clock : endOf(own.at(-1) as Struct)
    if (next < clock) own.push(new Y.Skip(Y.createID(client, next), clock - next))
    own.push(struct)
    byClient.set(client, own)
  }
  encoder.writeLen(byClient.size)
  for (const [client, own] of [...byClient].sort(([a], [b]) => b - a)) {
    for (const number of [own.length, client, (own[0] as Struct).id.clock]) encoder.writeLen(number)
    for (const struct of own as Struct[]) struct.write(encoder, 0)
  }
  encoder.writeLen(deleted.size)
  for (const [client, spans] of deleted) {
    for (const number of [client, spans.length, ...spans.flatMap(({ clock, len }) => [clock, len])])
      encoder.writeLen(number)
  }
  return encoder.toUint8Array()
}

/** @internal Throws unless Yjs could have written it, since Yjs applies a bad update halfway before it fails. */
export function checked(update: Uint8Array): Uint8Array {
  // Yjs reads past the end of a view, into the rest of its buffer.
  const parts = partsOf(new Uint8Array(update))
  const isSound = (struct: Struct, index: number): boolean => {
    const { client, clock } = struct.id
    const last = parts.structs[index - 1]
    const isInOrder = !last || last.id.client > client || (last.id.client === client && endOf(last) <= clock)
    const looksAhead = hangsOn(struct).some((id) => id.client === client && id.clock >= clock)
    return isInOrder && !looksAhead && isSpan({ clock, len: struct.length })
  }
  if (parts.structs.every(isSound) && [...parts.deleted.values()].flat().every(isSpan)) return write(parts)
  throw new RangeError('it is not a Yjs update')
}

/** @internal One update for all of these, with runs joined, and without the content that they themselves delete. */
export function compact(updates: readonly Uint8Array[]): Uint8Array {
  const { structs, deleted } = partsOf(merge(updates))
  const joined: Struct[] = []
  for (const struct of structs) {
    const next = covers(deleted.get(struct.id.client) ?? [], struct) ? tombstone(struct) : struct
    const last = joined.at(-1)
    if (last && continues(last, next) && (last as Y.Item).content.mergeWith((next as Y.Item).content)) {
      last.length += next.length
    } else joined.push(next)
  }
  return write({ structs: joined, deleted })
}

/** @internal Updates of at most `maxBytes` that together do the same. A single struct is never cut. */
export function split(update: Uint8Array, maxBytes: number): Uint8Array[] {
  if (update.length <= maxBytes) return [update]
  const { structs, deleted } = partsOf(update)
  if (structs.length < 2) return [update]
  const half = structs.length >> 1
  return [
    { structs: structs.slice(0, half), deleted: new Map() },
    { structs: structs.slice(half), deleted },
  ].flatMap((parts) => split(write(parts), maxBytes))
}

/** @internal What is left of a struct once it is deleted: its place, here only up to the clock `end`. */
export function tombstone(struct: Struct, end = endOf(struct)): Struct {
  const length = end - struct.id.clock
  if (!(struct instanceof Y.Item)) return new Y.GC(struct.id, length)
  const { id, origin, rightOrigin, parent, parentSub } = struct
  return new Y.Item(id, null, origin, null, rightOrigin, parent, parentSub, new Y.ContentDeleted(length))
}

/** @internal What a document must have before it can place the struct, apart from its client's earlier ones. */
export function hangsOn(struct: Struct): Y.ID[] {
  const named = struct instanceof Y.Item ? [struct.origin, struct.rightOrigin, struct.parent] : []
  return named.filter((id) => id instanceof Y.ID)
}

/** @internal */
export function endOf({ id, length }: Y.AbstractStruct): number {
  return id.clock + length
}

function isSpan({ clock, len }: Span): boolean {
  return len > 0 && Number.isSafeInteger(clock + len)
}

function merge(updates: readonly Uint8Array[]): Uint8Array {
  if (updates.length <= mergedAtOnce) return Y.mergeUpdates([...updates])
  const half = updates.length >> 1
  return Y.mergeUpdates([merge(updates.slice(0, half)), merge(updates.slice(half))])
}

/** The spans are sorted, and apart. */
function covers(spans: readonly Span[], struct: Struct): boolean {
  let [low, high] = [0, spans.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((spans[middle] as Span).clock <= struct.id.clock) low = middle + 1
    else high = middle
  }
  const span = spans[low - 1]
  return span !== undefined && endOf(struct) <= span.clock + span.len
}

/** Other content is left apart, since it may be a map's, in which only the last of a run counts. */
function continues(last: Struct, next: Struct): boolean {
  return (
    last instanceof Y.Item &&
    next instanceof Y.Item &&
    [Y.ContentString, Y.ContentDeleted].some((kind) => last.content instanceof kind && next.content instanceof kind) &&
    Y.compareIDs(next.id, Y.createID(last.id.client, endOf(last))) &&
    Y.compareIDs(next.origin, last.lastId) &&
    Y.compareIDs(next.rightOrigin, last.rightOrigin)
  )
}
