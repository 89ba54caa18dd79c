import * as Y from 'yjs'
import { MaskedStructs } from './yjs-masked.ts'
import { updatesIn, type YjsHistory } from './yjs-type.ts'

/** @internal Brings a `Y.Doc` up to an object's history, and says what the history lacks of it. */
export class Follower {
  readonly #doc: Y.Doc
  readonly #origin: unknown
  readonly #onError: (error: unknown) => void
  #history: YjsHistory | undefined
  #masked = new MaskedStructs()

  constructor(doc: Y.Doc, origin: unknown, onError: (error: unknown) => void) {
    this.#doc = doc
    this.#origin = origin
    this.#onError = onError
  }

  /**
   * Applies what is new as one Yjs transaction. `hasMasked` says that something has been masked since the last call.
   * Returns whether the document may now differ from a new one.
   */
  advance(history: YjsHistory | undefined, hasMasked: boolean): boolean {
    const doc = this.#doc
    const { counted, masked, isAll } = updatesIn(history, this.#history)
    const isRevived = counted.some((update) => this.#masked.isRevivedBy(update, doc))
    this.#history = history
    if (isAll) this.#masked = new MaskedStructs()
    this.#masked.add(masked)
    this.#transact(doc, () => {
      for (const update of counted) this.#attempt(() => Y.applyUpdate(doc, update))
      this.#masked.fill(doc)
      if (hasMasked) this.#withCopy(false, (fresh) => this.#masked.hide(doc, fresh))
    })
    return hasMasked || isRevived
  }

  /**
   * What the document has and the history lacks, if anything. Masked updates count as had, or a document that once
   * showed one would write it again under an honest name.
   */
  unsent(): Uint8Array | undefined {
    let unsent: Uint8Array | undefined
    this.#withCopy(true, (stored) => {
      stored.on('update', (update) => {
        unsent = update
      })
      Y.applyUpdate(stored, Y.encodeStateAsUpdate(this.#doc, Y.encodeStateVector(stored)))
    })
    return unsent
  }

  #withCopy(withMasked: boolean, use: (copy: Y.Doc) => void): void {
    const { counted, masked } = updatesIn(this.#history)
    const copy = new Y.Doc({ gc: this.#doc.gc })
    this.#transact(copy, () => {
      for (const update of withMasked ? [...counted, ...masked] : counted)
        this.#attempt(() => Y.applyUpdate(copy, update))
      this.#masked.fill(copy)
    })
    use(copy)
    copy.destroy()
  }

  #transact(doc: Y.Doc, change: () => void): void {
    this.#attempt(() => Y.transact(doc, change, this.#origin, false))
  }

  /** Neither one writer's update nor one of the application's observers may keep the rest from the document. */
  #attempt(action: () => void): void {
    try {
      action()
    } catch (error) {
      this.#onError(error)
    }
  }
}
