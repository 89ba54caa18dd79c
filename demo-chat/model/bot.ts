import type { Channel, Message } from './channel.ts'

/** What a bot says to a message that mentions it, if anything. It is given the channel as the sender saw it, or later. */
export type Answer = (message: Message, history: readonly Message[]) => string | undefined

/** The bots that ColonyChat comes with, by name. */
export const bots: ReadonlyMap<string, Answer> = new Map([
  [
    'count',
    ({ author }, history) =>
      `${author} has posted ${history.filter((one) => one.author === author).length} of these ${history.length} messages.`,
  ],
])

export function answerId(messageId: string, bot: string): string {
  return `${messageId}/${bot}`
}

/**
 * Runs a bot in a channel, on the node of the user who opened it, until the returned function is called. An answer is
 * committed with the mark that its message is handled, so there is one, whatever crashes.
 */
export function runBot(channel: Channel, name: string, answer: Answer, onError: (error: Error) => void): () => void {
  return channel.onMention(name, onError, async (tx, message) => {
    const text = answer(message, await tx.read(channel.messages))
    if (text !== undefined)
      channel.add(tx, { id: answerId(message.id, name), author: name, text, parents: [message.id] })
  })
}
