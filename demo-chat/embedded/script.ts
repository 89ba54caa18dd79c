import type { Commit, Stage } from 'colony-edge'
import { counted, type Print } from '../host/terminal.ts'
import type { Message } from '../model/channel.ts'
import type { Chat } from './chat.ts'

export const firstChannel = 'general'

const meanings: Readonly<Record<Stage, string>> = {
  saved: "in her device's store",
  ordered: "in her group's log",
  accepted: 'on one core',
  stable: 'on two cores, so dave may see it',
}

/** A short conversation that shows a commit's stages, a reply, and work on both sides of a cut link. */
export async function playScript(chat: Chat, print: Print, signal: AbortSignal): Promise<void> {
  const say = async (name: string, text: string, answers?: number[]): Promise<Commit<Message>> => {
    const commit = await chat.post(chat.person(name), firstChannel, text, answers)
    print(chat.format(commit.value))
    return commit
  }
  const showViews = async (): Promise<void> => {
    await chat.settle()
    for (const person of chat.people) {
      const messages = await chat.read(person, firstChannel)
      const authors = messages.map(({ author }) => author).join(', ')
      print(`      ${person.user.contact.name} sees ${counted(messages.length, 'message')}: ${authors}`)
    }
  }
  const alice = chat.person('alice')
  await chat.openChannel(alice, firstChannel)

  print('')
  print('A message shows at once on its own device, and then passes four stages.')
  const startMs = performance.now()
  const question = await say('alice', 'Is the release ready?')
  for (const [stage, meaning] of Object.entries(meanings)) {
    await question.until(stage as Stage, { signal })
    print(`      ${stage.padEnd(8)} ${(performance.now() - startMs).toFixed(0).padStart(4)} ms  ${meaning}`)
  }
  await chat.settle()

  print('')
  print('Nobody sees a reply before the message that it answers.')
  await say('dave', 'Almost. The notes need a second reader.', [1])
  await chat.settle()

  print('')
  print('The office loses its link. Its group carries on, and so does dave.')
  await chat.setOnline(alice, false)
  await say('bob', 'I have read them, and they are fine.', [2])
  await say('dave', 'The build is green.')
  await showViews()

  print('')
  print('The link returns, and both sides merge into one order.')
  await chat.setOnline(alice, true)
  await chat.settle()
  await say('carol', 'Then we ship today.', [3, 4])
  await showViews()
}
