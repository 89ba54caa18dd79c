import type { MaskedTransaction } from 'colony-edge'
import { fieldsOf, isString, isTime } from './values.ts'

export interface Message {
  readonly id: string
  /** The name to show, as the poster gave it. */
  readonly author: string
  /** The poster's identity. A bot has none. */
  readonly authorId?: string
  /** By the poster's clock. */
  readonly sentMs?: number
  readonly text: string
  /** The IDs of the messages that this one answers. */
  readonly parents: readonly string[]
}

/** A message of this device's that a change of rights has taken out of its channel. */
export interface ReturnedMessage {
  readonly message: Message
  /** What to pass to `node.resubmit` or `node.discard`. */
  readonly masked: MaskedTransaction
}

export function isMessage(value: unknown): value is Message {
  const { id, author, authorId = '', sentMs = 0, text, parents } = fieldsOf(value)
  return (
    Array.isArray(parents) && parents.every(isString) && isTime(sentMs) && [id, author, authorId, text].every(isString)
  )
}

/** The user's own messages among what `node.masked()` gives. */
export function returnedMessages(all: readonly MaskedTransaction[], workspaceId: string): ReturnedMessage[] {
  return all.flatMap((masked) => {
    const message = masked.operations.map(({ value }) => value).find(isMessage)
    return masked.bucket === workspaceId && message?.authorId !== undefined ? [{ message, masked }] : []
  })
}
