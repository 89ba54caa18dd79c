import type {
  AbortOptions,
  Bucket,
  ColonyNode,
  Commit,
  CounterReference,
  Handler,
  LogReference,
  Mailbox,
  RegisterReference,
  Transaction,
} from 'colony-edge'
import { ChatError } from './errors.ts'

export interface Message {
  readonly id: string
  /** The name to show, as the poster gave it. */
  readonly author: string
  readonly text: string
  /** The IDs of the messages that this one answers. */
  readonly parents: readonly string[]
}

/** By default a message gets a random ID, carries its user's name and answers nothing. */
export type PostOptions = Partial<Omit<Message, 'text'>>

/** One conversation in a workspace, as one user's node sees it. */
export class Channel {
  readonly name: string
  readonly description: RegisterReference<string>
  readonly messages: LogReference<Message>
  /** Equals the length of `messages` in every snapshot, so a list of channels need not fetch their logs. */
  readonly count: CounterReference
  readonly #node: ColonyNode
  readonly #bucket: Bucket
  readonly #userName: string

  constructor(node: ColonyNode, bucket: Bucket, name: string, userName: string) {
    this.name = name
    this.description = bucket.register(`description/${name}`)
    this.messages = bucket.log(`messages/${name}`)
    this.count = bucket.counter(`count/${name}`)
    this.#node = node
    this.#bucket = bucket
    this.#userName = userName
  }

  /** A reply's parents must be visible here. They are then in its causal past, and precede it on every node. */
  post(text: string, options: PostOptions = {}): Promise<Commit<Message>> {
    const { id = crypto.randomUUID(), author = this.#userName, parents = [] } = options
    return this.#node.transact(async (tx) => {
      if (parents.length > 0 && !includesAll(await tx.read(this.messages), parents)) {
        throw new ChatError('The message to answer has not reached this device. Reply once it has.')
      }
      const message: Message = { id, author, text, parents }
      this.add(tx, message)
      const mentioned = mentionIn(text)
      if (mentioned) tx.send(this.#mentionsOf(mentioned), message)
      return message
    })
  }

  add(tx: Transaction, message: Message): void {
    tx.update([this.messages.append(message), this.count.increment(1)])
  }

  /** Runs `handler` once for each post that starts with `@name`, until the returned function is called. */
  onMention(name: string, onError: (error: Error) => void, handler: Handler<Message>): () => void {
    return this.#node.receive(this.#mentionsOf(name), handler, { consumer: name, onError })
  }

  /** Resolves once all these messages are visible here. */
  async untilVisible(ids: readonly string[], options?: AbortOptions): Promise<void> {
    await this.#node.until(async (tx) => includesAll(await tx.read(this.messages), ids), options)
  }

  #mentionsOf(name: string): Mailbox<Message> {
    return this.#bucket.mailbox(`mentions/${name}/${this.name}`)
  }
}

export function mentionIn(text: string): string | undefined {
  return /^@(\w{1,32})\b/.exec(text)?.[1]
}

function includesAll(messages: readonly Message[], ids: readonly string[]): boolean {
  return ids.every((id) => messages.findLast((message) => message.id === id) !== undefined)
}
