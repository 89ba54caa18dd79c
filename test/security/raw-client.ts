import { onTestFinished } from 'vitest'
import { inviteToken, proofOf } from '../../groups/invite.ts'
import { groupMessage, groupProtocol } from '../../groups/messages.ts'
import { bucketOf } from '../../src/base/ids.ts'
import { limits, timing } from '../../src/base/limits.ts'
import { zero } from '../../src/causal/vector.ts'
import { release } from '../../src/platform/life.ts'
import { openEnvironment } from '../../src/platform/node.ts'
import { decode, encode, optional } from '../../src/wire/codec.ts'
import { downward, treeProtocol, upward } from '../../src/wire/tree-messages.ts'
import { listen } from '../support/cluster.ts'

/** A network with no protocol code on it. */
export async function bareNetwork() {
  const environment = await openEnvironment({ listen }, 'node')
  onTestFinished(() => release(environment))
  return environment.network
}

/** A link that sends whatever it is given, and reads only when it is asked to. */
export async function rawLink(network, addresses, protocol, incoming, outgoing) {
  const link = await network.dial(addresses, protocol, new AbortController().signal)
  link.maxFrameBytes = limits.maxDownwardMessageBytes
  const received = []
  const frameOf = (message) => encode(optional(outgoing), message)
  // So that silence is never why the other side closes the link.
  const pings = setInterval(() => link.send(frameOf(undefined)), timing.pingMs)
  onTestFinished(() => clearInterval(pings))
  const read = async () => {
    const message = decode(optional(incoming), await link.read())
    if (message) received.push(message)
    return message
  }
  /** Reads up to the next message of this type that `matches`. */
  const next = async (type, matches = (_) => true) => {
    for (;;) {
      const message = await read()
      if (message?.type === type && matches(message)) return message
    }
  }
  /** Reads until the other side has closed the link. */
  const closed = async () => {
    try {
      for (;;) await read()
    } catch (error) {
      if (error.name !== 'NetworkError') throw error
    }
  }
  return { link, received, frameOf, next, closed, send: (message) => link.send(frameOf(message)) }
}

/** A modified client that has said hello to `server`, and follows `interest`. */
export async function rawClient(server, { network = undefined, interest = { keys: [], permits: [] } } = {}) {
  const raw = await rawLink(network ?? (await bareNetwork()), server.addresses, treeProtocol, downward, upward)
  raw.send({ type: 'hello', base: zero })
  raw.send({ type: 'follow', feed: 1, base: zero, interest })
  await raw.next('advance')
  raw.send({ type: 'confirm' })
  let lastId = 0
  const ask = (keys, permits = [], atLeast = zero) => {
    const byBucket = new Map(keys.map((key) => [bucketOf(key), permits]))
    const request = { atLeast, since: new Map(keys.map((key) => [key, zero])), permits: byBucket }
    raw.send({ type: 'fetch', id: ++lastId, request })
    return lastId
  }
  const fetch = async (...parameters) => {
    const asked = ask(...parameters)
    return (await raw.next('fetched', ({ id }) => id === asked)).fetched
  }
  const push = (envelopes, track = zero) => raw.send({ type: 'push', base: zero, envelopes, track })
  const pushUntilAccepted = (envelope) => {
    push([envelope])
    return raw.next('accepted', ({ dots }) => dots.get(envelope.origin) >= envelope.last)
  }
  return { ...raw, ask, fetch, push, pushUntilAccepted }
}

/** A link to the first member that the invite names, on which the invite has been proved. */
export async function rawPeer(invite, network) {
  const { secret, contacts } = inviteToken.parse(invite)
  const raw = await rawLink(network, contacts[0].addresses, groupProtocol, groupMessage, groupMessage)
  const hello = { type: 'hello', proof: proofOf(secret, network.peer, raw.link.peer), addresses: [] }
  raw.send(hello)
  await raw.next('hello')
  return { ...raw, hello }
}
