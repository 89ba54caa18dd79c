import { createInterface } from 'node:readline'
import { ColonyError } from 'colony-edge'
import { type Print, printable } from '../host/terminal.ts'
import { ChatError } from '../model/errors.ts'
import type { Chat } from './chat.ts'
import type { Person } from './cluster.ts'
import { firstChannel } from './script.ts'

const help = [
  '  TEXT                post a message; begin with // for one that starts with /',
  '  @count              ask the bot how much you have posted',
  '  /reply N[,N] TEXT   answer the messages with these numbers',
  '  /user NAME          continue as another user',
  '  /channel [NAME]     list the channels, or go to one, creating it if it is new',
  '  /history            show the channel as this user sees it',
  "  /offline, /online   cut or restore the server link of this user's site",
  '  /help, /quit',
]

/** Carries out typed lines as one user in one channel at a time. */
class Prompt {
  readonly #chat: Chat
  readonly #print: Print
  #person: Person
  #channel = firstChannel

  constructor(chat: Chat, print: Print) {
    this.#chat = chat
    this.#print = print
    this.#person = chat.person('alice')
  }

  get label(): string {
    return `${this.#person.user.contact.name} #${this.#channel}${this.#chat.isOnline(this.#person) ? '' : ' (offline)'}`
  }

  async run(line: string): Promise<void> {
    if (line.trim() === '') return
    const [, command, rest = ''] = /^\/(?!\/)(\S*)\s*(.*)$/s.exec(line) ?? []
    switch (command) {
      case undefined:
        return this.#post(line.replace(/^\//, ''), [])
      case 'reply':
        return this.#reply(rest)
      case 'user':
        return this.#show(this.#chat.person(rest.trim()), this.#channel)
      case 'channel':
        return this.#goTo(rest.trim().replace(/^#/, ''))
      case 'history':
        return this.#show(this.#person, this.#channel)
      case 'offline':
      case 'online':
        return this.#setOnline(command === 'online')
      case 'help':
        return help.forEach(this.#print)
      default:
        throw new ChatError(`/${command} is not a command. See /help.`)
    }
  }

  async #post(text: string, answers: readonly number[]): Promise<void> {
    const { value } = await this.#chat.post(this.#person, this.#channel, text, answers)
    this.#print(this.#chat.format(value))
    await this.#chat.settle()
    const messages = await this.#chat.read(this.#person, this.#channel)
    for (const answer of messages.filter(({ parents }) => parents.includes(value.id)))
      this.#print(this.#chat.format(answer))
  }

  async #reply(rest: string): Promise<void> {
    const [, numbers, text] = /^(\d+(?:,\d+)*)\s+(\S.*)$/s.exec(rest) ?? []
    if (numbers === undefined || text === undefined) {
      throw new ChatError('Give the numbers to answer and a text, as in /reply 1,2 Thanks.')
    }
    await this.#post(text, numbers.split(',').map(Number))
  }

  async #goTo(channel: string): Promise<void> {
    if (channel === '') {
      const { user, workspace } = this.#person
      for (const name of await user.node.read(workspace.channels)) this.#print(`  #${name}`)
      return
    }
    await this.#chat.openChannel(this.#person, channel)
    await this.#show(this.#person, channel)
  }

  async #setOnline(isOnline: boolean): Promise<void> {
    await this.#chat.setOnline(this.#person, isOnline)
    await this.#chat.settle()
    this.#print(`Server link of ${this.#person.site.name}: ${isOnline ? 'restored' : 'cut'}.`)
    if (isOnline) await this.#show(this.#person, this.#channel)
  }

  /** Reads first, so that a channel that cannot be read leaves the prompt where it was. */
  async #show(person: Person, channel: string): Promise<void> {
    const messages = await this.#chat.read(person, channel)
    this.#person = person
    this.#channel = channel
    this.#print(`${this.label}:`)
    for (const message of messages) this.#print(this.#chat.format(message))
  }
}

/** Takes lines from standard input until it ends, or until /quit or Ctrl-C. */
export async function takeInput(chat: Chat, print: Print, signal: AbortSignal): Promise<void> {
  const prompt = new Prompt(chat, print)
  const isInteractive = process.stdin.isTTY === true
  const lines = createInterface({ input: process.stdin, output: isInteractive ? process.stdout : undefined, signal })
  let isOpen = true
  lines.once('close', () => {
    isOpen = false
  })
  const ask = (): void => {
    if (!isInteractive || !isOpen) return
    lines.setPrompt(`${printable(prompt.label)}> `)
    lines.prompt()
  }
  print('')
  if (isInteractive) ['Your turn.', ...help].forEach(print)
  try {
    ask()
    for await (const line of lines) {
      if (line.trim() === '/quit') return
      await prompt.run(line).catch((error: unknown) => {
        if (!(error instanceof ChatError || error instanceof ColonyError) || signal.aborted) throw error
        print(`! ${error.message}`)
      })
      ask()
    }
    if (isInteractive) print('')
  } finally {
    lines.close()
  }
}
