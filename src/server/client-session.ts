import { ignore, Serial } from '../base/async.ts'
import { ClosedError, MalformedError, messageOf, UnavailableError } from '../base/errors.ts'
import { limits, timing } from '../base/limits.ts'
import { at, join, type Vector } from '../causal/vector.ts'
import { Channel } from '../net/channel.ts'
import type { Link } from '../net/network.ts'
import type { Environment } from '../platform/environment.ts'
import { inTurns } from '../policy/verifier.ts'
import type { Sink } from '../store/journal.ts'
import type { Checks } from '../tree/branch.ts'
import { call as callCodec } from '../wire/call-messages.ts'
import { encode } from '../wire/codec.ts'
import { dotsOf, type Envelope, isWhole, sizeOf } from '../wire/envelope.ts'
import type { Permit } from '../wire/permit.ts'
import {
  type Downward,
  downward,
  fetchRequest,
  type Interest,
  type Piece,
  type Upward,
  upward,
} from '../wire/tree-messages.ts'
import { type Client, Feed, type FeedIndex } from './feed.ts'
import type { Gate, Pass } from './gate.ts'
import { Notices } from './notices.ts'
import type { Source } from './source.ts'

export interface HubParts {
  readonly environment: Environment
  readonly checks: Checks
  readonly gate: Gate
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
  /** The fetches and calls that are not answered yet. */
  readonly #requests = new Set<Promise<void>>()
  #requestBytes = 0
  /** One page is read at a time, and only when the link has room for it. */
  readonly #pages = new Serial()
  #reaches = 0
  #hasEnded = false
  #isWelcome = false
  #isThrottled = false
  #pass: Pass | undefined
  #feed: Feed | undefined

  constructor(link: Link, parts: HubParts, index: FeedIndex) {
    this.#parts = parts
    this.#index = index
    this.#channel = new Channel(link, parts.environment.clock, upward, downward)
    if (parts.gate.isOpen) this.#channel.allow(limits.maxUpwardMessageBytes)
    const expire = (): void =>
      this.#pass ? undefined : this.dismiss(new UnavailableError('the client did not say hello'))
    const stopWaiting = parts.gate.isOpen ? ignore : parts.environment.clock.after(timing.waitMs, expire)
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
        stopWaiting()
        this.#pass?.release()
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

  sinkFor(of: Piece['of'], id: number): Sink {
    const feed = this.#feed
    const whenReady = <T>(load: () => Promise<T>): Promise<T> =>
      this.#pages.run(async () => {
        await this.drained()
        if (this.#hasEnded || (of === 'feed' && feed !== this.#feed))
          throw new ClosedError('nobody waits for it any more')
        return load()
      })
    return { whenReady, take: (entries, left) => this.send({ type: 'piece', of, id, entries, left }) }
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
    if (message.type === 'hello') return this.#welcome(message)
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
      case 'unwatch':
        return this.#following().unwatch(message.keys)
      case 'call':
        return this.#call(message)
      case 'push':
        return this.#push(message)
      case 'confirm':
        return this.#following().confirm()
      case 'resume':
        this.#isThrottled = false
        return
      case 'reach':
        return this.#reach(message.goal)
    }
  }

  async #welcome({ base, credential }: Message<'hello'>): Promise<void> {
    const { gate, checks } = this.#parts
    if (this.#pass) throw new MalformedError('the client said hello twice')
    this.#pass = await gate.admit(credential, this.#channel.link.peer, checks.verifier)
    if (this.#hasEnded) return this.#pass.release()
    this.#channel.allow(limits.maxUpwardMessageBytes)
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
    this.#isThrottled = false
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

  /** Those of the envelopes that the quota has room for. The others stay in the client's tail. */
  #afford(envelopes: readonly Envelope[]): readonly Envelope[] {
    const { source, gate } = this.#parts
    if (gate.isOpen || this.#isThrottled) return gate.isOpen ? envelopes : []
    for (const [place, envelope] of envelopes.entries()) {
      const forMs = envelope.last > at(source.dots, envelope.origin) ? (this.#pass as Pass).spend(sizeOf(envelope)) : 0
      if (forMs === 0) continue
      this.#isThrottled = true
      this.send({ type: 'throttled', forMs: Math.min(forMs, timing.maxReturnMs) })
      return envelopes.slice(0, place)
    }
    return envelopes
  }

  async #push({ base, envelopes: offered, track }: Message<'push'>): Promise<void> {
    const { source, checks } = this.#parts
    const envelopes = this.#afford(offered)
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

  /** Lets the next message be read while a request of this size waits, unless too much does already. */
  async #answer(bytes: number, reply: () => Promise<Downward>): Promise<void> {
    const done: Promise<void> = reply()
      .then(
        (message) => this.send(message),
        (error: unknown) => this.dismiss(error),
      )
      .then(() => {
        this.#requests.delete(done)
        this.#requestBytes -= bytes
      })
    this.#requests.add(done)
    this.#requestBytes += bytes
    while (this.#requests.size >= limits.maxConcurrentFetches || this.#requestBytes >= limits.maxUpwardMessageBytes) {
      await Promise.race(this.#requests)
    }
  }

  #fetch({ id, request }: Message<'fetch'>): Promise<void> {
    return this.#answer(encode(fetchRequest, request).length, async () => {
      return { type: 'fetched', id, fetched: await this.#parts.source.fetch(request, this.sinkFor('fetch', id)) }
    })
  }

  #call({ id, call }: Message<'call'>): Promise<void> {
    return this.#answer(encode(callCodec, call).length, async () => {
      return { type: 'answer', id, answer: await this.#parts.source.call(call) }
    })
  }
}
