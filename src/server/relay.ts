import { abortable, type Deferred, deferred, ignore, withDeadline } from '../base/async.ts'
import { every } from '../base/clock.ts'
import { InvalidArgumentError, LimitError, MalformedError, messageOf, quote, UnavailableError } from '../base/errors.ts'
import { randomId } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { Channel } from '../net/channel.ts'
import type { Link } from '../net/network.ts'
import type { Environment } from '../platform/environment.ts'
import { Verifier } from '../policy/verifier.ts'
import { decode, encode, optional } from '../wire/codec.ts'
import {
  type CallId,
  callBytes,
  type RelayReply,
  type RelayRequest,
  relayProtocol,
  relayReply,
  relayRequest,
} from '../wire/relay-messages.ts'
import type { Gate, Pass } from './gate.ts'

export interface RelayOptions {
  /** Whether the clients that this server admits may link to each other through it. The default is true. */
  readonly relay?: boolean
}

interface Listener {
  readonly channel: Channel<RelayRequest, RelayReply>
  readonly pass: Pass
}

const [request, reply] = [optional(relayRequest), optional(relayReply)]

/** @internal */
export async function startRelay(environment: Environment, gate: Gate, { relay = true }: RelayOptions): Promise<void> {
  if (typeof relay !== 'boolean') throw new InvalidArgumentError(`relay is ${quote(relay)}. Give true or false.`)
  if (!relay) return
  const exchange = new Exchange(environment, gate)
  await environment.network.handle(relayProtocol, (link) => void exchange.serve(link))
}

/** Joins the links of clients that cannot reach each other. What they send through it is sealed end to end. */
class Exchange {
  readonly #environment: Environment
  readonly #gate: Gate
  readonly #verifier: Verifier
  readonly #listeners = new Map<string, Listener>()
  /** Each peer's circuits, and the calls that it has not answered yet. They outlive the link that it listens on. */
  readonly #circuits = new Map<string, number>()
  readonly #calls = new Map<CallId, { readonly peer: string; readonly answered: Deferred<Link> }>()

  constructor(environment: Environment, gate: Gate) {
    this.#environment = environment
    this.#gate = gate
    this.#verifier = new Verifier(environment.suite)
  }

  async serve(link: Link): Promise<void> {
    let pass: Pass | undefined
    try {
      const asked = decode(request, await this.#inTime(link.read(), 'the client did not say what it wants'))
      if (asked === undefined) throw new MalformedError('the client did not say what it wants')
      if (asked.type === 'answer') return this.#answer(link, asked.call)
      pass = await this.#gate.admit(asked.credential, link.peer, this.#verifier, 'relayed')
      await (asked.type === 'listen' ? this.#listen(link, pass) : this.#connect(link, pass, asked.peer))
    } catch (error) {
      link.send(encode(reply, { type: 'refused', reason: messageOf(error).slice(0, limits.maxNameChars) }))
      link.close()
    } finally {
      pass?.release()
    }
  }

  async #listen(link: Link, pass: Pass): Promise<void> {
    const channel = new Channel(link, this.#environment.clock, relayRequest, relayReply)
    const listener = { channel, pass }
    // The earlier one is that of a page before its reload.
    this.#listeners.get(link.peer)?.channel.close()
    this.#listeners.set(link.peer, listener)
    channel.send({ type: 'ready' })
    await channel.run(() => {
      throw new MalformedError('the client asked twice')
    })
    if (this.#listeners.get(link.peer) === listener) this.#listeners.delete(link.peer)
  }

  async #connect(link: Link, pass: Pass, peer: string): Promise<void> {
    const listener = this.#listeners.get(peer)
    if (listener === undefined) throw new UnavailableError('that peer does not listen here')
    const circuits = this.#circuits.get(peer) ?? 0
    if (circuits >= limits.maxCircuits) throw new LimitError(`that peer has ${limits.maxCircuits} links here`)
    const call = randomId<CallId>(this.#environment.random, callBytes)
    const answered = deferred<Link>()
    this.#calls.set(call, { peer, answered })
    this.#circuits.set(peer, circuits + 1)
    try {
      listener.channel.send({ type: 'call', call })
      const other = await this.#inTime(answered.promise, 'that peer did not answer')
      await this.#splice([link, pass], [other, listener.pass])
    } finally {
      this.#calls.delete(call)
      answered.promise.then((other) => other.close(), ignore)
      const left = (this.#circuits.get(peer) as number) - 1
      if (left > 0) this.#circuits.set(peer, left)
      else this.#circuits.delete(peer)
    }
  }

  #answer(link: Link, id: CallId): void {
    const call = this.#calls.get(id)
    if (call?.peer !== link.peer) throw new UnavailableError('nobody is calling')
    this.#calls.delete(id)
    call.answered.resolve(link)
  }

  /** It has no limit of time or of bytes but the quota, and ends when either side does, or has gone silent. */
  async #splice(...ends: [[Link, Pass], [Link, Pass]]): Promise<void> {
    const [[one, onesPass], [other, othersPass]] = ends
    const close = (): void => {
      one.close()
      other.close()
    }
    let heardBytes = -1
    const stopWatching = every(this.#environment.clock, timing.restingLinkMs + 2 * timing.silentLinkMs, () => {
      if (one.receivedBytes + other.receivedBytes === heardBytes) close()
      heardBytes = one.receivedBytes + other.receivedBytes
    })
    for (const [link] of ends) {
      link.maxFrameBytes = limits.maxRelayedFrameBytes
      link.send(encode(reply, { type: 'ready' }))
    }
    await Promise.race([forward(one, other, onesPass), forward(other, one, othersPass)]).catch(ignore)
    stopWatching()
    close()
  }

  #inTime<T>(work: Promise<T>, complaint: string): Promise<T> {
    const late = (): Error => new UnavailableError(complaint)
    return withDeadline(this.#environment.clock, { timeoutMs: timing.dialMs }, late, (signal) =>
      abortable(work, signal),
    )
  }
}

async function forward(from: Link, to: Link, pass: Pass): Promise<void> {
  for (let frame = await from.read(); pass.spend(frame.length) === 0; frame = await from.read()) {
    to.send(frame)
    await to.drained()
  }
}
