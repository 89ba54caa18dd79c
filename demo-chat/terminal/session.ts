import type { Commit } from 'colony-edge'
import { counted, type Print } from '../host/terminal.ts'
import { ChatError } from '../model/errors.ts'
import type { Workspace } from '../model/workspace.ts'
import type { Connection } from './connection.ts'
import { defaultHistoryCount, maxHistoryCount, Transcript } from './transcript.ts'

const help = [
  '  TEXT                post a message; begin with // for one that starts with /',
  '  /reply N[,N] TEXT   answer the messages with these numbers',
  '  /channel [NAME]     list the channels, or go to one',
  '  /create NAME        make a channel, and go to it',
  `  /history [N]        show the last N messages (default ${defaultHistoryCount})`,
  '  /who                list who is here',
  '  /offline, /online   leave the servers and the peer group, or return',
  '  /help, /quit',
]

const partingMs = 5000

/** Carries out typed lines, in one channel at a time. */
export class Session {
  readonly #workspace: Workspace
  readonly #connection: Connection
  readonly #print: Print
  #transcript: Transcript | undefined
  /** A node's transactions become stable in order, so the last stands for all. */
  #lastPost: Commit<unknown> | undefined
  #unstablePosts = 0

  constructor(workspace: Workspace, connection: Connection, print: Print) {
    this.#workspace = workspace
    this.#connection = connection
    this.#print = print
  }

  get label(): string {
    const channel = this.#transcript ? ` #${this.#transcript.channel.name}` : ''
    return `${this.#workspace.self.name}${channel}${this.#connection.isOffline ? ' (offline)' : ''}`
  }

  async open(): Promise<void> {
    const { value: name } = await this.#workspace.node.transact((tx) => this.#workspace.name(tx))
    this.#print(`You are ${this.#workspace.self.name} in ${name}. /help lists the commands.`)
    const channels = await this.#channels()
    const first = channels.includes('general') ? 'general' : channels[0]
    if (first !== undefined) await this.#goTo(first)
  }

  async run(line: string): Promise<void> {
    if (line.trim() === '') return
    const [, command, rest = ''] = /^\/(?!\/)(\S*)\s*(.*)$/s.exec(line.trimEnd()) ?? []
    switch (command) {
      case undefined:
        return this.#post(line.replace(/^\//, ''), [])
      case 'reply':
        return this.#reply(rest)
      case 'channel':
        return rest === '' ? this.#listChannels() : this.#goTo(rest)
      case 'create':
        return this.#create(rest.replace(/^#/, ''))
      case 'history':
        return this.#history(rest)
      case 'who':
        return (await this.#connection.who()).forEach(this.#print)
      case 'offline':
      case 'online':
        return this.#connection.setOffline(command === 'offline')
      case 'help':
        return help.forEach(this.#print)
      default:
        throw new ChatError(`/${command} is not a command. See /help.`)
    }
  }

  /** Gives the last posts a moment to leave, and says so if they may not have. */
  async finish(): Promise<void> {
    if (!this.#connection.isOffline) {
      await this.#lastPost?.until('stable', { signal: AbortSignal.timeout(partingMs) }).catch(() => {})
    }
    if (this.#unstablePosts === 0) return
    this.#print(`* Not known to be stable, and kept for the next start: ${counted(this.#unstablePosts, 'message')}.`)
  }

  get #current(): Transcript {
    if (this.#transcript) return this.#transcript
    throw new ChatError('You are in no channel. See /channel, or /create one.')
  }

  async #post(text: string, answered: readonly number[]): Promise<void> {
    this.#checkWriter()
    const transcript = this.#current
    const parents = [...new Set(answered)].map((number) => transcript.idOf(number))
    const commit = await transcript.channel.post(text, { parents })
    transcript.showOnce(commit.value)
    this.#lastPost = commit
    this.#unstablePosts++
    const isHeld = this.#connection.server === undefined
    // It fails only when the node closes.
    commit.until('stable').then(
      () => --this.#unstablePosts === 0 && isHeld && this.#print('* All that you wrote is stable now.'),
      () => {},
    )
    await commit.until('saved')
    if (isHeld) this.#print('* Saved on this device. No server has it yet.')
  }

  async #reply(rest: string): Promise<void> {
    const [, numbers, text] = /^(\d+(?:,\d+)*)\s+(\S.*)$/s.exec(rest) ?? []
    if (numbers === undefined || text === undefined) {
      throw new ChatError('Give the numbers to answer and a text, as in /reply 1,2 Thanks.')
    }
    await this.#post(text, numbers.split(',').map(Number))
  }

  async #history(rest: string): Promise<void> {
    const count = rest === '' ? defaultHistoryCount : Number(rest)
    if (!Number.isInteger(count) || count < 1 || count > maxHistoryCount) {
      throw new ChatError(`Give a number of messages from 1 to ${maxHistoryCount}.`)
    }
    await this.#current.history(count)
  }

  async #channels(): Promise<string[]> {
    return (await this.#workspace.node.transact((tx) => this.#workspace.channelNames(tx))).value.toSorted()
  }

  async #listChannels(): Promise<void> {
    const names = await this.#channels()
    this.#print(`Channels: ${names.map((name) => `#${name}`).join(', ') || 'none yet'}`)
  }

  async #create(name: string): Promise<void> {
    this.#checkWriter()
    await this.#workspace.createChannel(name, '')
    await this.#goTo(name)
  }

  async #goTo(typed: string): Promise<void> {
    const channels = await this.#channels()
    const name = [typed, typed.replace(/^#/, '')].find((one) => channels.includes(one))
    if (name === undefined) throw new ChatError(`This device knows no channel "${typed}". See /channel.`)
    const next = new Transcript(this.#workspace.node, this.#workspace.channel(name), this.#print)
    await next.open()
    this.#transcript?.close()
    this.#transcript = next
  }

  #checkWriter(): void {
    if (!this.#workspace.canWrite) throw new ChatError('You are a guest here, who may read but not write.')
  }
}
