import type {
  Bucket,
  ColonyNode,
  Commit,
  CounterReference,
  Page,
  PagedLog,
  Reader,
  RegisterReference,
  Transaction,
} from 'colony-edge'
import { ChatError } from './errors.ts'
import { botMentionedIn, mentionsOf } from './mentions.ts'
import { isMessage, type Message } from './message.ts'
import type { Contact } from './profile.ts'

/** By default a message gets a random ID, carries its user's name and answers nothing. */
type PostOptions = Partial<Pick<Message, 'id' | 'author' | 'parents'>>

const firstSearchCount = 64

/** One conversation in a workspace, as one user's node sees it. */
export class Channel {
  readonly name: string
  readonly description: RegisterReference<unknown>
  readonly messages: PagedLog<unknown>
  /** Equals the length of `messages` in every snapshot, so a list of channels need not fetch their logs. */
  readonly count: CounterReference
  readonly #node: ColonyNode
  readonly #bucket: Bucket
  readonly #self: Contact

  constructor(node: ColonyNode, bucket: Bucket, name: string, self: Contact) {
    this.name = name
    this.description = bucket.register(`description/${name}`)
    this.messages = bucket.pagedLog(`messages/${name}`)
    this.count = bucket.counter(`count/${name}`)
    this.#node = node
    this.#bucket = bucket
    this.#self = self
  }

  /** The last `count` entries, or those ahead of an earlier page's `earlier`, less any that are malformed. */
  async page(tx: Reader, count: number, before?: string): Promise<Page<Message>> {
    const { entries, earlier } = await this.messages.last(tx, count, { before })
    return { entries: entries.filter(isMessage), earlier }
  }

  /** Every message. It fetches every page. */
  async history(tx: Reader): Promise<readonly Message[]> {
    return (await this.page(tx, Number.MAX_SAFE_INTEGER)).entries
  }

  async topic(tx: Reader): Promise<string> {
    const description = await tx.read(this.description)
    return typeof description === 'string' ? description : ''
  }

  /** A reply's parents must be visible here. They are then in its causal past, and precede it on every node. */
  post(text: string, options: PostOptions = {}): Promise<Commit<Message>> {
    const { id = crypto.randomUUID(), author = this.#self.name, parents = [] } = options
    return this.#node.transact(async (tx) => {
      if (!(await this.#includesAll(tx, parents))) {
        throw new ChatError('The message to answer has not reached this device. Reply once it has.')
      }
      const message: Message = { id, author, authorId: this.#self.id, sentMs: Date.now(), text, parents }
      this.add(tx, message)
      const bot = botMentionedIn(text)
      if (bot) tx.send(mentionsOf(this.#node, this.#bucket), { bot, channel: this.name, message })
      return message
    })
  }

  add(tx: Transaction, message: Message): void {
    tx.update([...this.messages.append(message), this.count.increment(1)])
  }

  /** Most replies are to recent messages, so older pages are fetched only while one is missing. */
  async #includesAll(tx: Reader, ids: readonly string[]): Promise<boolean> {
    const missing = new Set(ids)
    let before: string | undefined
    for (let count = firstSearchCount; missing.size > 0; count *= 2) {
      const { entries, earlier } = await this.page(tx, count, before)
      for (const { id } of entries) missing.delete(id)
      if (earlier === undefined) break
      before = earlier
    }
    return missing.size === 0
  }
}
