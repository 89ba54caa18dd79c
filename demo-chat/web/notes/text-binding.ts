import { ChangeSet } from '@codemirror/state'
import { type ColonyNode, type Operation, type TextDelta, type TextReference, UnavailableError } from 'colony-edge'
import { diff } from './diff.ts'

/** What a binding needs of its editor. */
interface Surface {
  /** Makes changes that did not come from the user. */
  show(changes: ChangeSet): void
  onLoad(text: string): void
  onError(error: Error): void
}

const retryMs = 1000

/**
 * Keeps an editor and a text the same. The editor always shows `base` with `unsent` on top.
 *
 * A splice names an index, and the text may move on before the splice commits. So each is built inside a transaction,
 * once `unsent` has been carried over to that transaction's snapshot.
 */
export class TextBinding {
  readonly #node: ColonyNode
  readonly #text: TextReference
  readonly #surface: Surface
  readonly #stop: () => void
  /** The text by the deltas so far. */
  #heard: string | undefined
  #base = ''
  #unsent = ChangeSet.empty(0)
  /** While `base` holds edits that have not committed, it cannot be compared with what is heard. */
  #isCommitting = false
  #sending: Promise<void> | undefined
  #isClosed = false

  constructor(node: ColonyNode, text: TextReference, surface: Surface) {
    this.#node = node
    this.#text = text
    this.#surface = surface
    this.#stop = node.subscribeDeltas(text, (deltas) => this.#hear(deltas), { onError: surface.onError })
  }

  /** Takes changes that the user has made in the editor. */
  edit(changes: ChangeSet): void {
    this.#unsent = this.#unsent.compose(changes)
    this.#sending ??= this.#send()
  }

  /** Resolves once every edit has committed or been taken back. */
  async settled(): Promise<void> {
    while (this.#sending) await this.#sending
  }

  /** Edits that are on their way still commit. */
  close(): void {
    this.#isClosed = true
    this.#stop()
  }

  #hear(deltas: readonly TextDelta[]): void {
    const before = this.#heard
    let text = before ?? ''
    let changes = ChangeSet.empty(text.length)
    for (const { index, count, insert } of deltas) {
      // After masking one delta spans all that differs, and would sweep away a caret in between.
      const parts = diff(text.slice(index, index + count), insert, index)
      changes = changes.compose(ChangeSet.of(parts, text.length, '\n'))
      text = text.slice(0, index) + insert + text.slice(index + count)
    }
    this.#heard = text
    if (!this.#isCommitting) this.#rebase(text, before === this.#base ? changes : undefined)
    if (before === undefined) this.#surface.onLoad(text)
  }

  #rebase(text: string, changes = ChangeSet.of(diff(this.#base, text), this.#base.length, '\n')): void {
    const shown = changes.map(this.#unsent)
    this.#unsent = this.#unsent.map(changes, true)
    this.#base = text
    if (!shown.empty && !this.#isClosed) this.#surface.show(shown)
  }

  async #send(): Promise<void> {
    do {
      try {
        await this.#commit()
      } catch (error) {
        this.#surface.onError(error as Error)
        if (error instanceof UnavailableError && !this.#isClosed) {
          await new Promise((resolve) => setTimeout(resolve, retryMs))
        } else {
          this.#takeUnsent()
          this.#rebase(this.#heard ?? '')
        }
      }
    } while (!this.#unsent.empty)
    this.#sending = undefined
  }

  async #commit(): Promise<void> {
    let heard = this.#heard
    try {
      await this.#node.transact(async (tx) => {
        this.#rebase(await tx.read(this.#text))
        heard = this.#heard
        this.#isCommitting = true
        tx.update(
          this.#takeUnsent().map(({ index, count, insert }): Operation => this.#text.splice(index, count, insert)),
        )
      })
    } finally {
      this.#isCommitting = false
    }
    if (this.#heard !== heard) this.#rebase(this.#heard ?? '')
  }

  /** Moves the unsent changes into the base. */
  #takeUnsent(): TextDelta[] {
    const deltas: TextDelta[] = []
    this.#unsent.iterChanges((from, to, index, _end, inserted) => {
      const [count, insert] = [to - from, inserted.toString()]
      deltas.push({ index, count, insert })
      this.#base = this.#base.slice(0, index) + insert + this.#base.slice(index + count)
    })
    this.#unsent = ChangeSet.empty(this.#base.length)
    return deltas
  }
}
