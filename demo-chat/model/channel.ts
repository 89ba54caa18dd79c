import type {
  AbortOptions,
  Bucket,
  ColonyNode,
  Commit,
  CounterReference,
  LogReference,
  RegisterReference,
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
  readonly #userName: string

  constructor(node: ColonyNode, bucket: Bucket, name: string, userName: string) {
    this.name = name
    this.description = bucket.register(`description/${name}`)
    this.messages = bucket.log(`messages/${name}`)
    this.count = bucket.counter(`count/${name}`)
    this.#node = node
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
      tx.update([this.messages.append(message), this.count.increment(1)])
      return message
    })
  }

  /** Resolves once all these messages are visible here. */
  untilVisible(ids: readonly string[], { signal }: AbortOptions = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted()
      const end = (error?: unknown): void => {
        unsubscribe()
        signal?.removeEventListener('abort', onAbort)
        if (error === undefined) resolve()
        else reject(error)
      }
      const onAbort = (): void => end(signal?.reason)
      const onValue = (messages: readonly Message[]): void => {
        if (includesAll(messages, ids)) end()
      }
      const unsubscribe = this.#node.subscribe(this.messages, onValue, { onError: end })
      signal?.addEventListener('abort', onAbort)
    })
  }
}

function includesAll(messages: readonly Message[], ids: readonly string[]): boolean {
  return ids.every((id) => messages.findLast((message) => message.id === id) !== undefined)
}
