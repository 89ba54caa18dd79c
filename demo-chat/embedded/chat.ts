import type { Commit } from 'colony-edge'
import { until } from '../host/wait.ts'
import { answerId, bots, runBot } from '../model/bot.ts'
import { type Message, mentionIn } from '../model/channel.ts'
import { ChatError } from '../model/errors.ts'
import type { Person } from './cluster.ts'

interface Post {
  readonly person: Person
  readonly channel: string
  readonly id: string
  /** For a bot's answer, who asked. */
  readonly asker?: Person
}

const reachMs = 20_000
/** Whose node the bots run on. */
const botHost = 'dave'

/** Acts for every person of the embedded cluster, and numbers their messages so that a reply can name one. */
export class Chat {
  readonly people: readonly Person[]
  readonly #signal: AbortSignal
  /** A message's number is its place here, from 1. Its place in a log can change when offline work merges. */
  readonly #posts: Post[] = []

  constructor(people: readonly Person[], signal: AbortSignal) {
    this.people = people
    this.#signal = signal
  }

  person(name: string): Person {
    const found = this.people.find(({ user }) => user.contact.name === name)
    if (found) return found
    const names = this.people.map(({ user }) => user.contact.name)
    throw new ChatError(`There is no user "${name}". Choose one of ${names.join(', ')}.`)
  }

  isOnline({ user }: Person): boolean {
    return user.node.status.state !== 'disconnected'
  }

  /** Creates the channel if it is new, and has everyone who is online cache it for when they are not. */
  async openChannel(person: Person, name: string): Promise<void> {
    const { user, workspace } = person
    const exists = (await user.node.read(workspace.channels)).has(name)
    if (!exists && !this.isOnline(person)) {
      throw new ChatError(
        `${user.contact.name} has never seen #${name}, and cannot fetch it offline. Go /online first.`,
      )
    }
    if (!exists) {
      await workspace.createChannel(name, `Opened by ${user.contact.name}`)
      const channel = this.person(botHost).workspace.channel(name)
      // The chat waits for each answer, and says so if one does not come.
      for (const [bot, answer] of bots) runBot(channel, bot, answer, () => {})
    }
    for (const other of this.people.filter((other) => this.isOnline(other))) {
      const hasChannel = async (): Promise<boolean> => (await other.user.node.read(other.workspace.channels)).has(name)
      await this.#untilReached(other, `#${name}`, hasChannel)
      await this.read(other, name)
    }
  }

  read({ user, workspace }: Person, channel: string): Promise<readonly Message[]> {
    return user.node.read(workspace.channel(channel).messages, { signal: this.#signal })
  }

  async post(person: Person, channel: string, text: string, answers: readonly number[] = []): Promise<Commit<Message>> {
    const parents = [...new Set(answers)].map((number) => {
      const parent = this.#posts[number - 1]
      if (parent?.channel !== channel) throw new ChatError(`#${channel} has no message ${number}. See /history.`)
      return parent.id
    })
    const commit = await person.workspace.channel(channel).post(text, { parents })
    const [{ id }, bot = ''] = [commit.value, mentionIn(text)]
    this.#posts.push({ person, channel, id })
    if (bots.has(bot)) this.#posts.push({ person: this.person(botHost), channel, id: answerId(id, bot), asker: person })
    return commit
  }

  /** Cuts or restores the server links of the person's whole site. */
  async setOnline({ site }: Person, isOnline: boolean): Promise<void> {
    const nodes = this.people.filter((person) => person.site === site).map(({ user }) => user.node)
    await Promise.all(nodes.map((node) => (isOnline ? node.migrate(site.servers) : node.disconnect())))
  }

  /** Waits until everyone has the messages that can reach them, so that what is printed next does not depend on timing. */
  async settle(): Promise<void> {
    for (const reader of this.people) {
      for (const { person, channel, id, asker = person } of this.#posts) {
        if (!this.#reaches(asker, person) || !this.#reaches(person, reader)) continue
        const hasMessage = async (): Promise<boolean> => (await this.read(reader, channel)).some((one) => one.id === id)
        await this.#untilReached(reader, `Message ${this.#numberOf(id)}`, hasMessage)
      }
    }
  }

  format({ id, author, text, parents }: Message): string {
    const answers = parents.length > 0 ? ` (re ${parents.map((parent) => this.#numberOf(parent)).join(', ')})` : ''
    return `  [${this.#numberOf(id)}] ${author}${answers}: ${text}`
  }

  #reaches(from: Person, to: Person): boolean {
    return from.site === to.site || (this.isOnline(from) && this.isOnline(to))
  }

  #untilReached({ user }: Person, what: string, isThere: () => Promise<boolean>): Promise<void> {
    const deadlineMs = performance.now() + reachMs
    return until(async () => {
      if (await isThere()) return true
      if (performance.now() < deadlineMs) return false
      throw new ChatError(`${what} has not reached ${user.contact.name} yet.`)
    }, this.#signal)
  }

  #numberOf(id: string): number {
    return this.#posts.findIndex((post) => post.id === id) + 1
  }
}
