import { standardKeymap } from '@codemirror/commands'
import { Annotation, type ChangeSet, Compartment, EditorState, type Extension } from '@codemirror/state'
import { EditorView, keymap, type ViewUpdate } from '@codemirror/view'
import type { ColonyNode, TextReference, UndoManager } from 'colony-edge'
import { type Caret, carets, setCarets } from './carets.ts'
import { welcome } from './notes.ts'
import { TextBinding } from './text-binding.ts'

/** A selection as two of Colony's cursors, which mean the same on every device. */
export interface Cursors {
  readonly anchor: string
  readonly head: string
}

interface EditorStatus {
  readonly isLoaded: boolean
  readonly canUndo: boolean
  readonly canRedo: boolean
  readonly cursors?: Cursors
  readonly problem?: string | undefined
}

export const unloaded: EditorStatus = { isLoaded: false, canUndo: false, canRedo: false }

const fromColony = Annotation.define<true>()
const undoMergeMs = 500

/** A CodeMirror editor on one text, with Colony's undo in place of its own, which would take back others' work too. */
export class NotesEditor {
  readonly #node: ColonyNode
  readonly #text: TextReference
  readonly #onStatus: (status: EditorStatus) => void
  readonly #view: EditorView
  readonly #binding: TextBinding
  readonly #access = new Compartment()
  #history: UndoManager | undefined
  #status = unloaded
  #canWrite = false
  #isClosed = false
  /** Where the latest change that was not typed ended. */
  #changedAt = 0

  constructor(parent: HTMLElement, node: ColonyNode, text: TextReference, onStatus: (status: EditorStatus) => void) {
    this.#node = node
    this.#text = text
    this.#onStatus = onStatus
    this.#view = new EditorView({ parent, extensions: this.#extensions() })
    this.#binding = new TextBinding(node, text, {
      show: (changes) => this.#show(changes),
      onLoad: (content) => this.#attempt(() => this.#begin(content)),
      onError: ({ message }) => this.#report({ problem: message }),
    })
  }

  setCanWrite(canWrite: boolean): void {
    this.#canWrite = canWrite
    this.#report({ problem: undefined })
    this.#view.dispatch({ effects: this.#access.reconfigure(this.#readOnly()) })
  }

  showCarets(others: readonly Caret[]): void {
    this.#view.dispatch({ effects: setCarets.of(others) })
  }

  /** Undoes or redoes a step, and puts the caret where that happened. */
  reverse(direction: 'undo' | 'redo'): true {
    if (this.#view.state.readOnly) return true
    this.#attempt(async () => {
      await this.#binding.settled()
      if (await this.#history?.[direction]()) {
        const anchor = Math.min(this.#changedAt, this.#view.state.doc.length)
        this.#view.dispatch({ selection: { anchor }, scrollIntoView: true })
      }
      this.#report({})
    })
    return true
  }

  close(): void {
    this.#isClosed = true
    this.#binding.close()
    this.#history?.close()
    this.#view.destroy()
  }

  #extensions(): Extension {
    return [
      // Or a line break of two characters would count as one here, and every later index would be wrong.
      EditorState.lineSeparator.of('\n'),
      EditorView.clipboardInputFilter.of((pasted) => pasted.replace(/\r\n?/g, '\n')),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'Notes' }),
      EditorView.updateListener.of((update) => this.#onUpdate(update)),
      // A phone's keyboard and a browser's menu ask for undo in this way.
      EditorView.domEventHandlers({
        beforeinput: ({ inputType }) =>
          (inputType === 'historyUndo' && this.reverse('undo')) ||
          (inputType === 'historyRedo' && this.reverse('redo')),
      }),
      keymap.of([
        { key: 'Mod-z', run: () => this.reverse('undo'), shift: () => this.reverse('redo') },
        { key: 'Mod-y', run: () => this.reverse('redo') },
        ...standardKeymap,
      ]),
      carets,
      this.#access.of(this.#readOnly()),
    ]
  }

  #readOnly(): Extension {
    return EditorState.readOnly.of(!this.#canWrite || !this.#status.isLoaded)
  }

  async #begin(content: string): Promise<void> {
    const text = this.#text
    const history = await this.#node.createUndoManager(text, { mergeMs: undoMergeMs })
    if (this.#isClosed) return history.close()
    this.#history = history
    this.#report({ isLoaded: true })
    this.setCanWrite(this.#canWrite)
    if (content === '' && this.#canWrite) await this.#node.update(text.initialize(text.splice(0, 0, welcome)))
  }

  #show(changes: ChangeSet): void {
    changes.iterChangedRanges((_from, _to, _start, end) => {
      this.#changedAt = end
    })
    this.#view.dispatch({ changes, annotations: fromColony.of(true) })
  }

  #onUpdate({ transactions, selectionSet, focusChanged }: ViewUpdate): void {
    const typed = transactions.filter((one) => one.docChanged && !one.annotation(fromColony))
    if (typed.length > 0) this.#report({ problem: undefined })
    for (const { changes } of typed) this.#binding.edit(changes)
    if (this.#status.isLoaded && (typed.length > 0 || selectionSet || focusChanged)) this.#locate()
  }

  async #locate(): Promise<void> {
    await this.#binding.settled()
    const { anchor, head } = this.#view.state.selection.main
    const cursorAt = (index: number): Promise<string> => this.#node.read(this.#text.cursorAt(index))
    // It fails if the text has just changed under the selection, and the last cursors are then still good.
    const found = await Promise.all([cursorAt(anchor), cursorAt(head)]).catch(() => undefined)
    this.#report(found ? { cursors: { anchor: found[0], head: found[1] } } : {})
  }

  #attempt(action: () => Promise<void>): void {
    action().catch(({ message }: Error) => this.#report({ problem: message }))
  }

  #report(change: Partial<EditorStatus>): void {
    const { canUndo = false, canRedo = false } = this.#history ?? {}
    this.#status = { ...this.#status, canUndo, canRedo, ...change }
    if (!this.#isClosed) this.#onStatus(this.#status)
  }
}
