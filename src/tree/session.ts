import { deferred, Emitter } from '../base/async.ts'
import { MalformedError, NetworkError, quote } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import type { ServerClock } from '../causal/time.ts'
import type { Vector } from '../causal/vector.ts'
import { Channel } from '../net/channel.ts'
import type { Link } from '../net/network.ts'
import { Requests } from '../net/requests.ts'
import type { Environment } from '../platform/environment.ts'
import type { Verifier } from '../policy/verifier.ts'
import { envelopesOf } from '../wire/envelope.ts'
import {
  type Cluster,
  type Downward,
  downward,
  type Fetched,
  type FetchRequest,
  nothingFetched,
  type Upward,
  upward,
} from '../wire/tree-messages.ts'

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
  readonly #parts: SessionParts
  readonly #channel: Channel<Downward, Upward>
  readonly #fetches = new Requests(nothingFetched)
  readonly #welcome = deferred<boolean>()
  #cluster: Cluster | undefined
  #lastFeed = 0
  #cause: Error | undefined

  constructor(parts: SessionParts, link: Link, base: Vector) {
    this.#parts = parts
    link.maxFrameBytes = limits.maxDownwardFrameBytes
    this.#channel = new Channel(link, parts.environment.clock, downward, upward)
    this.welcomed = this.#welcome.promise
    this.send({ type: 'hello', base })
    this.ended = this.#channel
      .run((message) => this.#receive(message))
      .then((cause) => {
        this.#fetches.end()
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

  /** A number for a feed, which tells its advances from those of an earlier one. */
  nextFeed(): number {
    return ++this.#lastFeed
  }

  send(message: Upward): void {
    this.#channel.send(message)
  }

  fetch(request: FetchRequest): Promise<Fetched> {
    return this.#fetches.ask((id) => this.send({ type: 'fetch', id, request }))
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
    if (message.type === 'advance') verifier.check(envelopesOf(message.advance.entries))
    if (message.type === 'fetched') {
      verifier.check(envelopesOf(message.fetched.entries))
      this.#fetches.answer(message.id, message.fetched)
    }
    this.received.emit(message)
  }
}
