import type { Transaction } from 'colony-edge'
import { bots, type Mention, mentionsOf } from './mentions.ts'
import type { Workspace } from './workspace.ts'

/** No more than a client shows at first, so that the bot needs no page that an offline device lacks. */
const recentCount = 50

/**
 * Answers this device's mentions of bots, in every channel, until the returned function is called. An answer is
 * committed with the mark that its message is handled, so there is one, whatever crashes.
 */
export function runBots(workspace: Workspace, onError: (error: Error) => void): () => void {
  const answer = async (tx: Transaction, { bot, channel: name, message }: Mention): Promise<void> => {
    const channel = workspace.channel(name)
    const text = bots.get(bot)?.(message, (await channel.page(tx, recentCount)).entries)
    if (text === undefined) return
    channel.add(tx, { id: `${message.id}/${bot}`, author: bot, sentMs: Date.now(), text, parents: [message.id] })
  }
  const { node, bucket } = workspace
  return node.receive(mentionsOf(node, bucket), answer, { consumer: 'bots', onError })
}
