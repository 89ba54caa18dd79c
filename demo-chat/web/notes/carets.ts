import { type Range, StateEffect, StateField } from '@codemirror/state'
import { Decoration, type DecorationSet, EditorView, WidgetType } from '@codemirror/view'

/** Where another member is in the text. */
export interface Caret {
  readonly name: string
  readonly hue: number
  readonly anchor: number
  readonly head: number
}

export const setCarets = StateEffect.define<readonly Caret[]>()

/** Draws the carets that it was last given, and moves them with the text. */
export const carets = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update(drawn, { effects, changes, newDoc }) {
    const given = effects.findLast((effect) => effect.is(setCarets))?.value as readonly Caret[] | undefined
    if (given === undefined) return drawn.map(changes)
    return Decoration.set(
      given.flatMap((caret) => draw(caret, newDoc.length)),
      true,
    )
  },
  provide: (field) => EditorView.decorations.from(field),
})

function draw({ name, hue, anchor, head }: Caret, length: number): Range<Decoration>[] {
  const [from, to] = [Math.min(anchor, head, length), Math.min(Math.max(anchor, head), length)]
  const caret = Decoration.widget({ widget: new CaretWidget(name, hue), side: 1 }).range(Math.min(head, length))
  const selection = Decoration.mark({ class: 'notes-selection', attributes: { style: `--hue: ${hue}` } })
  return from < to ? [selection.range(from, to), caret] : [caret]
}

class CaretWidget extends WidgetType {
  readonly #name: string
  readonly #hue: number

  constructor(name: string, hue: number) {
    super()
    this.#name = name
    this.#hue = hue
  }

  override eq(other: CaretWidget): boolean {
    return other.#name === this.#name && other.#hue === this.#hue
  }

  toDOM(): HTMLElement {
    const caret = document.createElement('span')
    caret.className = 'notes-caret'
    // The style sheet draws the name, so that it is not read out or copied as part of the text.
    caret.dataset.name = this.#name
    caret.ariaHidden = 'true'
    caret.style.setProperty('--hue', String(this.#hue))
    return caret
  }
}
