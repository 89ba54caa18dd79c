import { Serial } from '../base/async.ts'
import { MalformedError, messageOf, UnavailableError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { join, type Vector } from '../causal/vector.ts'
import { Channel } from '../net/channel.ts'
import type { Link } from '../net/network.ts'
import type { Environment } from '../platform/environment.ts'
import { inTurns } from '../policy/verifier.ts'
import type { Checks } from '../tree/branch.ts'
import { encode } from '../wire/codec.ts'
import { dotsOf, isWhole } from '../wire/envelope.ts'
import {
  type Downward,
  downward,
  fetchRequest,
  type Interest,
  type Permit,
  type Upward,
  upward,
} from '../wire/tree-messages.ts'
import { type Client, Feed, type FeedIndex } from './feed.ts'
import { Notices } from './notices.ts'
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
  readonly #notices: Notices
  readonly #fetches = new Set<Promise<void>>()
  /** The size of the requests in `#fetches`. */
  #fetchBytes = 0
  readonly #repeatedFetches = new Serial()
  #reaches = 0
  #hasEnded = false
  #isWelcome = false
  #feed: Feed | undefined

  constructor(link: Link, parts: HubParts, index: FeedIndex) {
    this.#parts = parts
    this.#index = index
    link.maxFrameBytes = limits.maxUpwardFrameBytes
    this.#channel = new Channel(link, parts.environment.clock, upward, downward)
    this.#notices = new Notices(this.#channel, () => ({
      type: 'status',
      nowMs: parts.checks.serverClock.now(),
      cluster: parts.source.cluster,
    }))
    this.ended = this.#channel
      .run((message) =>
        this.#receive(message).catch((error: unknown) => {
          if (!(error instanceof MalformedError)) this.dismiss(error)
          throw error
        }),
      )
      .then(() => {
        this.#hasEnded = true
        this.#feed?.close()
      })
  }

  send(message: Downward): void {
    if (message.type === 'accepted') this.#notices.accepted(message.dots)
    else if (message.type === 'refused') this.#notices.refused(message)
    else this.#channel.send(message)
  }

  drained(): Promise<void> {
    return this.#channel.link.drained()
  }

  sendStatus(): void {
    if (this.#isWelcome) this.#notices.status()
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
        return this.#following().watch(await this.#want(message.interest))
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
    const wanted = await this.#want(interest)
    this.#feed = new Feed(feed, base, this.#parts.source, this.#index, this)
    this.#feed.start(wanted)
  }

  #unfollow(): void {
    this.#feed?.close()
    this.#feed = undefined
  }

  #following(): Feed {
    if (this.#feed === undefined) throw new MalformedError('the client has no feed')
    return this.#feed
  }

  async #want({ keys, permits }: Interest): Promise<Interest> {
    const valid: Permit[] = []
    await inTurns(this.#parts.environment.clock, permits, (some) => {
      valid.push(...some.filter((permit) => this.#parts.checks.permitChecker.isValid(permit)))
    })
    const interest = { keys, permits: valid }
    this.#parts.source.want(interest)
    return interest
  }

  async #push({ base, envelopes, track }: Message<'push'>): Promise<void> {
    const { source, checks } = this.#parts
    if (!envelopes.every(isWhole)) throw new MalformedError('a pushed envelope lacks a part')
    await inTurns(this.#parts.environment.clock, envelopes, (some) => checks.verifier.check(some))
    await this.#require(base)
    this.#following().track(join(dotsOf(envelopes), track))
    source.track(track)
    await source.accept(envelopes)
  }

  /** It never holds up the link, which for a border carries the goals of a whole subtree, true or not. */
  #reach(goal: Vector): void {
    this.#following().reach(goal)
    if (this.#reaches >= limits.maxConcurrentFetches) return
    this.#reaches++
    // A border passes the goal on. Whether it gets there is for the client to see.
    this.#parts.source
      .reach(goal)
      .catch((error: unknown) => this.dismiss(error))
      .finally(() => this.#reaches--)
  }

  /** Lets the next message be read while the fetch waits, unless too much does already. */
  async #fetch(message: Message<'fetch'>): Promise<void> {
    const bytes = encode(fetchRequest, message.request).length
    const done: Promise<void> = this.#answer(message)
      .catch((error: unknown) => this.dismiss(error))
      .then(() => {
        this.#fetches.delete(done)
        this.#fetchBytes -= bytes
      })
    this.#fetches.add(done)
    this.#fetchBytes += bytes
    while (this.#fetches.size >= limits.maxConcurrentFetches || this.#fetchBytes >= limits.maxUpwardFrameBytes) {
      await Promise.race(this.#fetches)
    }
  }

  /** A reply that finds the link congested is not kept. It is read again when there is room, one at a time. */
  async #answer(message: Message<'fetch'>): Promise<void> {
    if (await this.#reply(message, limits.maxQueuedFeedBytes)) return
    await this.#repeatedFetches.run(async () => {
      await this.drained()
      if (!this.#hasEnded) await this.#reply(message, Number.POSITIVE_INFINITY)
    })
  }

  /** Says whether the link's queue was short enough for the reply to be sent. */
  async #reply({ id, request }: Message<'fetch'>, maxQueuedBytes: number): Promise<boolean> {
    // A request is judged once, and the rights may have changed by the second time.
    const fetched = await this.#parts.source.fetch({ ...request })
    if (this.#channel.link.queuedBytes > maxQueuedBytes) return false
    this.send({ type: 'fetched', id, fetched })
    return true
  }
}
