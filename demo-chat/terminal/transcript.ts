import { AccessDeniedError, type ColonyNode, type Reader } from 'colony-edge'
import { counted, type Print } from '../host/terminal.ts'
import type { Channel } from '../model/channel.ts'
import { ChatError } from '../model/errors.ts'
import type { Message } from '../model/message.ts'

interface Recent {
  readonly messages: readonly Message[]
  readonly total: number
}

export const defaultHistoryCount = 20
export const maxHistoryCount = 500
const watchedCount = 50
const maxNumbered = 2000

/** Prints one channel's messages as they come, with numbers for replies. A place in the log would change at a merge. */
export class Transcript {
  readonly channel: Channel
  readonly #node: ColonyNode
  readonly #print: Print
  /** By message ID, oldest first. */
  readonly #numbers = new Map<string, number>()
  #lastNumber = 0
  #seen: Recent = { messages: [], total: 0 }
  #stop: (() => void) | undefined

  constructor(node: ColonyNode, channel: Channel, print: Print) {
    this.#node = node
    this.channel = channel
    this.#print = print
  }

  /** It prints nothing if the channel cannot be read. */
  async open(): Promise<void> {
    const { value } = await this.#node.transact((tx) => Promise.all([this.#recent(tx), this.channel.topic(tx)]))
    const [recent, topic] = value
    this.#seen = recent
    this.#print(`#${this.channel.name}${topic && `: ${topic}`} (${counted(recent.total, 'message')})`)
    for (const message of recent.messages.slice(-defaultHistoryCount)) this.#show(message)
    this.#stop = this.#node.watch(
      (tx) => this.#recent(tx),
      (next) => this.#showNew(next),
      {
        onMasked: () => this.#print('* A change of rights has withdrawn messages. /history shows what is left.'),
        // A removal has words of its own.
        onError: (error) => error instanceof AccessDeniedError || this.#print(`! ${error.message}`),
      },
    )
  }

  close(): void {
    this.#stop?.()
  }

  async history(count: number): Promise<void> {
    const { value: page } = await this.#node.transact((tx) => this.channel.page(tx, count))
    this.#print(
      `#${this.channel.name}, ${page.earlier ? 'the last' : 'all'} ${counted(page.entries.length, 'message')}:`,
    )
    for (const message of page.entries) this.#show(message)
  }

  /** Also for the user's own message, since the live view may be later than the next line of a pipe. */
  showOnce(message: Message): void {
    if (!this.#numbers.has(message.id)) this.#show(message)
  }

  idOf(number: number): string {
    for (const [id, given] of this.#numbers) if (given === number) return id
    throw new ChatError(`#${this.channel.name} shows no message ${number}. See /history.`)
  }

  async #recent(tx: Reader): Promise<Recent> {
    const [{ entries }, total] = await Promise.all([this.channel.page(tx, watchedCount), tx.read(this.channel.count)])
    return { messages: entries, total }
  }

  #showNew(recent: Recent): void {
    const seen = new Set(this.#seen.messages.map(({ id }) => id))
    const added = recent.total - this.#seen.total
    // A withdrawal moves older messages into view, and those are not news.
    const news = added > 0 ? recent.messages.filter(({ id }) => !seen.has(id)) : []
    if (added > news.length) this.#print(`* ${counted(added - news.length, 'new message')} further up. See /history.`)
    for (const message of news) this.showOnce(message)
    this.#seen = recent
  }

  #show({ id, author, authorId, text, parents }: Message): void {
    if (!this.#numbers.has(id)) this.#numbers.set(id, ++this.#lastNumber)
    if (this.#numbers.size > maxNumbered) this.#numbers.delete(this.#numbers.keys().next().value as string)
    const answered = parents.map((parent) => this.#numbers.get(parent) ?? 'an earlier message').join(', ')
    const [first, ...rest] = text.split('\n')
    const by = `${author}${authorId === undefined ? ' (bot)' : ''}${answered && ` (re ${answered})`}`
    this.#print(`[${this.#numbers.get(id)}] ${by}: ${first}`)
    // The bar keeps a further line from passing for another message.
    for (const line of rest) this.#print(`    | ${line}`)
  }
}
