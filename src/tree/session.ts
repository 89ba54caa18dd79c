import { deferred, Emitter } from '../base/async.ts'
import type { Clock } from '../base/clock.ts'
import { MalformedError, NetworkError, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import type { ServerClock } from '../causal/time.ts'
import type { Vector } from '../causal/vector.ts'
import { Channel } from '../net/channel.ts'
import type { Link } from '../net/network.ts'
import { Requests } from '../net/requests.ts'
import type { Environment } from '../platform/environment.ts'
import type { Verifier } from '../policy/verifier.ts'
import { type Answer, type Call, declined } from '../wire/call-messages.ts'
import { envelopesOf } from '../wire/envelope.ts'
import {
  type Cluster,
  type Credential,
  type Downward,
  downward,
  type Fetched,
  type FetchRequest,
  nothingFetched,
  type Upward,
  upward,
} from '../wire/tree-messages.ts'
import { type CatchUp, Pieces } from './pieces.ts'

export interface SessionParts {
  readonly environment: Environment
  readonly verifier: Verifier
  readonly serverClock: ServerClock
}

/** One link to a server, seen from below. Every envelope that it hands on has been verified. */
export class Session {
  /** Resolves to whether the server took the client on. */
  readonly welcomed: Promise<boolean>
  /** Resolves to the reason why it ended. */
  readonly ended: Promise<Error>
  readonly received = new Emitter<Downward>()
  /** Whether uploads wait, since the server's quota is spent. */
  isThrottled = false
  readonly clock: Clock
  readonly #parts: SessionParts
  readonly #channel: Channel<Downward, Upward>
  readonly #fetches = new Requests(nothingFetched)
  readonly #calls = new Requests(declined('the server link was lost'))
  readonly #pieces = new Pieces()
  readonly #welcome = deferred<boolean>()
  #cluster: Cluster | undefined
  #feed = 0
  #cause: Error | undefined

  constructor(parts: SessionParts, link: Link, base: Vector, credential: Credential) {
    this.#parts = parts
    this.clock = parts.environment.clock
    this.#channel = new Channel(link, parts.environment.clock, downward, upward)
    this.#channel.allow(limits.maxDownwardMessageBytes)
    this.welcomed = this.#welcome.promise
    this.send({ type: 'hello', base, credential })
    this.ended = this.#channel
      .run((message) => parts.verifier.ahead(message, () => (this.#cause ? undefined : this.#receive(message))))
      .then((cause) => {
        this.#fetches.end()
        this.#calls.end()
        this.#welcome.resolve(false)
        return this.#cause ?? cause
      })
  }

  get link(): Link {
    return this.#channel.link
  }

  get cluster(): Cluster | undefined {
    return this.#cluster
  }

  get catchUp(): CatchUp | undefined {
    return this.#pieces.progress
  }

  /** A number for a feed, which tells its advances from those of an earlier one. */
  nextFeed(): number {
    this.endFeed()
    return this.#feed
  }

  /** Drops what has come of the feed's next advance, and whatever of it is still on its way. */
  endFeed(): void {
    this.#pieces.finish('feed', this.#feed++, [])
  }

  send(message: Upward): void {
    this.#channel.send(message)
  }

  fetch(request: FetchRequest): Promise<Fetched> {
    return this.#fetches.ask((id) => this.send({ type: 'fetch', id, request }))
  }

  call(call: Call): Promise<Answer> {
    return this.#calls.ask((id) => this.send({ type: 'call', id, call }))
  }

  close(cause: Error): void {
    this.#cause ??= cause
    this.#channel.close()
  }

  #receive(message: Downward): void {
    const { verifier, serverClock } = this.#parts
    if (message.type === 'goodbye') throw new NetworkError(`it said ${quote(message.reason)}`)
    if (message.type === 'status') {
      serverClock.hear(message.nowMs)
      this.#cluster = message.cluster
      this.#welcome.resolve(true)
    } else if (this.#cluster === undefined) throw new MalformedError('the server spoke before it gave its status')
    if (message.type === 'piece') {
      verifier.check(envelopesOf(message.entries))
      if (message.of === 'fetch' || message.id === this.#feed) this.#pieces.add(message)
    } else if (message.type === 'advance') {
      const { feed, advance } = message
      verifier.check(envelopesOf(advance.entries))
      this.received.emit({
        ...message,
        advance: { ...advance, entries: this.#pieces.finish('feed', feed, advance.entries) },
      })
    } else if (message.type === 'fetched') {
      const { id, fetched } = message
      verifier.check(envelopesOf(fetched.entries))
      this.#fetches.answer(id, { ...fetched, entries: this.#pieces.finish('fetch', id, fetched.entries) })
    } else if (message.type === 'answer') this.#calls.answer(message.id, message.answer)
    else this.received.emit(message)
  }
}
