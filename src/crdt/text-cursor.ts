import { InvalidArgumentError, quote } from '../base/errors.ts'
import { checked, struct, union } from '../wire/codec.ts'
import { Token } from '../wire/token.ts'
import { uncommitted } from './data-type.ts'
import { charId } from './text-ids.ts'
import type { TextTree } from './text-tree.ts'
import { describe } from './value.ts'

const char = checked(struct(charId), ({ origin }) => origin !== uncommitted.origin, 'its character is uncommitted')

const cursorToken = new Token(
  'colony-cursor-1.',
  union({ start: {}, end: {}, before: { char }, after: { char } }),
  (text) => `${quote(text)} is not a cursor. Pass the whole of the string that you were given for the position.`,
)

/** A token that sticks to the character on that `side` of `index`, or to the start or the end if there is none. */
export function cursorAt(state: TextTree, index: number, side: 'before' | 'after'): string {
  checkPosition(state, index)
  if (side !== 'before' && side !== 'after') {
    throw new InvalidArgumentError(`A cursor has no side ${quote(side)}. Pass 'before' or 'after'.`)
  }
  const char = state.idAt(side === 'before' ? index - 1 : index)
  if (char === undefined) return cursorToken.format({ type: side === 'before' ? 'start' : 'end' })
  if (char.origin === uncommitted.origin) {
    throw new InvalidArgumentError(
      `The character ${side} index ${index} was inserted by this transaction, so it has no lasting name yet. ` +
        'Take the cursor after the transaction has committed.',
    )
  }
  return cursorToken.format({ type: side, char })
}

/** Undefined until the cursor's character has arrived. Once that is deleted, the cursor stays where it stood. */
export function indexOfCursor(state: TextTree, cursor: string): number | undefined {
  const place = cursorToken.parse(cursor)
  if (place.type === 'start') return 0
  if (place.type === 'end') return state.length
  return state.extentOf(place.char)?.[place.type === 'before' ? 'end' : 'start']
}

export function checkCursor(cursor: unknown): void {
  cursorToken.parse(cursor)
}

function checkPosition(state: TextTree, index: number): void {
  if (!Number.isSafeInteger(index) || index < 0 || index > state.length) {
    throw new InvalidArgumentError(
      `A cursor cannot stand at ${describe(index)}. Pass an integer from 0 to the text's length, ${state.length}.`,
    )
  }
  if (state.splitsPair(index)) {
    throw new InvalidArgumentError(
      `Index ${index} is inside a surrogate pair. Put the cursor at ${index - 1} or ${index + 1}, beside the character.`,
    )
  }
}
