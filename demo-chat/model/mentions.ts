import type { Bucket, ColonyNode, Mailbox } from 'colony-edge'
import type { Message } from './message.ts'

/** What a bot says to a message that mentions it. It is given the channel's end as the sender saw it, or later. */
type Answer = (message: Message, recent: readonly Message[]) => string

export interface Mention {
  readonly bot: string
  readonly channel: string
  readonly message: Message
}

/** The bots that ColonyChat comes with, by name. */
export const bots: ReadonlyMap<string, Answer> = new Map([
  [
    'count',
    ({ author, authorId }, recent) =>
      `${author} has posted ${recent.filter((one) => one.authorId === authorId).length} of the last ${recent.length} messages.`,
  ],
])

export function botMentionedIn(text: string): string | undefined {
  const name = /^@(\w+)/.exec(text)?.[1]
  return name !== undefined && bots.has(name) ? name : undefined
}

/**
 * A consumer must run on one node at a time. With a mailbox per device that needs no election, whatever the number of
 * users and tabs, and the bot answers offline too.
 */
export function mentionsOf(node: ColonyNode, bucket: Bucket): Mailbox<Mention> {
  return bucket.mailbox(`mentions/${node.device}`)
}
