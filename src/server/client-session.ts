import { asError, MalformedError, messageOf, UnavailableError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { join, type Vector } from '../causal/vector.ts'
import { Channel } from '../net/channel.ts'
import type { Link } from '../net/network.ts'
import type { Environment } from '../platform/environment.ts'
import type { Checks } from '../tree/branch.ts'
import { dotsOf, isWhole } from '../wire/envelope.ts'
import { type Downward, downward, type Interest, type Upward, upward } from '../wire/tree-messages.ts'
import { type Client, Feed, type FeedIndex } from './feed.ts'
import type { Source } from './source.ts'

export interface HubParts {
  readonly environment: Environment
  readonly checks: Checks
  readonly source: Source
}

type Message<Type> = Extract<Upward, { type: Type }>

/** One link to a client, seen from the server. */
export class ClientSession implements Client {
  readonly ended: Promise<void>
  readonly #parts: HubParts
  readonly #index: FeedIndex
  readonly #channel: Channel<Upward, Downward>
  readonly #fetches = new Set<Promise<void>>()
  #isWelcome = false
  #feed: Feed | undefined

  constructor(link: Link, parts: HubParts, index: FeedIndex) {
    this.#parts = parts
    this.#index = index
    link.maxFrameBytes = limits.maxUpwardFrameBytes
    this.#channel = new Channel(link, parts.environment.clock, upward, downward)
    this.ended = this.#channel
      .run((message) =>
        this.#receive(message).catch((error: unknown) => {
          if (!(error instanceof MalformedError)) this.dismiss(error)
          throw error
        }),
      )
      .then(() => this.#feed?.close())
  }

  send(message: Downward): void {
    this.#channel.send(message)
  }

  drained(): Promise<void> {
    return this.#channel.link.drained()
  }

  sendStatus(): void {
    const { checks, source } = this.#parts
    if (this.#isWelcome) this.send({ type: 'status', nowMs: checks.serverClock.now(), cluster: source.cluster })
  }

  /** Ends the session, and tells the client why. */
  dismiss(cause: unknown): void {
    this.send({ type: 'goodbye', reason: messageOf(cause).slice(0, limits.maxNameChars) })
    this.#channel.close()
  }

  async #receive(message: Upward): Promise<void> {
    // A client that does not read its replies gets no further with its requests.
    await this.drained()
    if (message.type === 'hello') return this.#welcome(message.base)
    if (!this.#isWelcome) throw new MalformedError('the client spoke before it said hello')
    switch (message.type) {
      case 'fetch':
        return this.#fetch(message)
      case 'follow':
        return this.#follow(message)
      case 'unfollow':
        return this.#unfollow()
      case 'watch':
        return this.#following().watch(this.#want(message.interest))
      case 'push':
        return this.#push(message)
      case 'confirm':
        return this.#following().confirm()
      case 'reach':
        return this.#reach(message.goal)
    }
  }

  async #welcome(base: Vector): Promise<void> {
    await this.#require(base)
    this.#isWelcome = true
    this.sendStatus()
  }

  async #require(base: Vector): Promise<void> {
    if (!(await this.#parts.source.reach(base))) {
      throw new UnavailableError('this server lacks transactions that the client has seen')
    }
  }

  async #follow({ feed, base, interest }: Message<'follow'>): Promise<void> {
    this.#unfollow()
    await this.#require(base)
    this.#feed = new Feed(feed, base, this.#parts.source, this.#index, this)
    this.#feed.start(this.#want(interest))
  }

  #unfollow(): void {
    this.#feed?.close()
    this.#feed = undefined
  }

  #following(): Feed {
    if (this.#feed === undefined) throw new MalformedError('the client has no feed')
    return this.#feed
  }

  #want({ keys, permits }: Interest): Interest {
    const interest = { keys, permits: permits.filter((permit) => this.#parts.checks.permitChecker.isValid(permit)) }
    this.#parts.source.want(interest)
    return interest
  }

  async #push({ base, envelopes, track }: Message<'push'>): Promise<void> {
    const { source, checks } = this.#parts
    if (!envelopes.every(isWhole)) throw new MalformedError('a pushed envelope lacks a part')
    checks.verifier.check(envelopes)
    await this.#require(base)
    this.#following().track(join(dotsOf(envelopes), track))
    source.track(track)
    await source.accept(envelopes)
  }

  #reach(goal: Vector): Promise<void> {
    this.#following().reach(goal)
    // A border passes the goal on. Whether it gets there is for the client to see.
    return this.#inBackground(this.#parts.source.reach(goal))
  }

  #fetch({ id, request }: Message<'fetch'>): Promise<void> {
    return this.#inBackground(
      this.#parts.source.fetch(request).then((fetched) => this.send({ type: 'fetched', id, fetched })),
    )
  }

  /** Lets the next message be read while `work` waits, unless too much does already. */
  async #inBackground(work: Promise<unknown>): Promise<void> {
    const done: Promise<void> = work
      .catch((error: unknown) => this.dismiss(asError(error)))
      .then(() => void this.#fetches.delete(done))
    this.#fetches.add(done)
    if (this.#fetches.size >= limits.maxConcurrentFetches) await Promise.race(this.#fetches)
  }
}
