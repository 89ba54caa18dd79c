import * as Y from 'yjs'
import { endOf, hangsOn, partsOf, type Span, type Struct, tombstone, write } from './yjs-update.ts'

/**
 * @internal What masked updates inserted.
 *
 * Yjs holds back an update until all that it hangs on has come, and every later one of its client with it. So masked
 * structs go into a document as tombstones, but only as far as an update that counts waits for them. Were they all put
 * in, someone with no right to write could take the IDs that an honest client is about to use.
 */
export class MaskedStructs {
  readonly #byClient = new Map<number, Struct[]>()

  add(updates: readonly Uint8Array[]): void {
    for (const struct of updates.flatMap((update) => partsOf(update).structs)) {
      const own = this.#byClient.get(struct.id.client) ?? []
      own.push(tombstone(struct))
      this.#byClient.set(struct.id.client, own)
    }
  }

  /** Whether the update brings back something that was masked, and that `doc` has buried for good. */
  isRevivedBy(update: Uint8Array, doc: Y.Doc): boolean {
    if (this.#byClient.size === 0) return false
    return partsOf(update).structs.some(({ id }) => {
      const isMasked = this.#byClient.get(id.client)?.some((own) => own.id.clock <= id.clock && id.clock < endOf(own))
      return isMasked && id.clock < Y.getState(doc.store, id.client) && Y.getItem(doc.store, id).deleted
    })
  }

  /** Gives `doc` the tombstones that its held-back updates wait for. Those may wait for more in their turn. */
  fill(doc: Y.Doc): void {
    while (this.#byClient.size > 0 && doc.store.pendingStructs) {
      const structs = [...gapsIn(doc, doc.store.pendingStructs.update)].flatMap((gap) => this.#tombstones(...gap))
      if (structs.length === 0) return
      Y.applyUpdate(doc, write({ structs, deleted: new Map() }))
    }
  }

  /** Deletes from `doc` what was masked after it took it in. `fresh` has been given only what counts. */
  hide(doc: Y.Doc, fresh: Y.Doc): void {
    const deleted = new Map<number, Span[]>()
    for (const [client, own] of this.#byClient) {
      const spans = own.map((struct) => {
        const clock = Math.max(struct.id.clock, Y.getState(fresh.store, client))
        return { clock, len: Math.min(endOf(struct), Y.getState(doc.store, client)) - clock }
      })
      deleted.set(
        client,
        spans.filter(({ len }) => len > 0),
      )
    }
    Y.applyUpdate(doc, Y.encodeStateAsUpdate(fresh, Y.encodeStateVector(doc)))
    Y.applyUpdate(doc, write({ structs: [], deleted }))
  }

  #tombstones(client: number, { clock, len }: Span): Struct[] {
    const found: Struct[] = []
    let next = clock
    for (const struct of this.#byClient.get(client)?.sort((a, b) => a.id.clock - b.id.clock) ?? []) {
      const end = Math.min(endOf(struct), clock + len)
      if (struct.id.clock > next) break
      if (end <= next) continue
      found.push(tombstone(struct.id.clock === next ? struct : restOf(struct, next), end))
      next = end
    }
    return found
  }
}

/** Per client, the clocks that `doc` lacks and the pending update needs next. */
function gapsIn(doc: Y.Doc, pending: Uint8Array): Map<number, Span> {
  const waiting = partsOf(pending, Y.decodeUpdateV2).structs.filter(
    (struct) => endOf(struct) > Y.getState(doc.store, struct.id.client),
  )
  const ends = new Map<number, number>()
  for (const { client, clock } of waiting.flatMap(hangsOn)) ends.set(client, Math.max(ends.get(client) ?? 0, clock + 1))
  // A client's first waiting struct needs all before it, and what comes after it is a matter for the next round.
  for (const { id } of waiting.toReversed()) ends.set(id.client, id.clock)
  return new Map(
    [...ends].map(([client, end]) => {
      const clock = Y.getState(doc.store, client)
      return [client, { clock, len: end - clock }]
    }),
  )
}

/** The struct from this clock on, as Yjs would cut it. */
function restOf(struct: Struct, clock: number): Struct {
  const { client } = struct.id
  const [id, length] = [Y.createID(client, clock), endOf(struct) - clock]
  if (!(struct instanceof Y.Item)) return new Y.GC(id, length)
  const origin = Y.createID(client, clock - 1)
  return new Y.Item(id, null, origin, null, struct.rightOrigin, null, null, new Y.ContentDeleted(length))
}
