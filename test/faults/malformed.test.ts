import { setImmediate } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { foundedBy } from '../../groups/state.ts'
import { deferred } from '../../src/base/async.ts'
import { limits } from '../../src/base/limits.ts'
import { zero } from '../../src/causal/vector.ts'
import { encode, optional } from '../../src/wire/codec.ts'
import { coreMessage, coreProtocol } from '../../src/wire/core-messages.ts'
import { downward, treeProtocol, upward } from '../../src/wire/tree-messages.ts'
import { lowerLimit, MiB } from '../net/fixtures.ts'
import { envelopeBy, newIdentity, permitBy } from '../security/forging.ts'
import { bareNetwork, rawClient, rawLink, rawPeer } from '../security/raw-client.ts'
import { core, eventually, link, node, share } from '../support/cluster.ts'
import { gather } from '../support/groups.ts'
import { observed } from './observed.ts'

const strangeCore = 'ab'.repeat(6)

/** Frames that no protocol takes, made from one that it does. */
const brokenFrames = (valid, maxFrameBytes) => [
  valid.subarray(0, -1),
  Uint8Array.of(...valid, 0),
  new Uint8Array(1000).fill(0xff),
  new Uint8Array(0),
  new Uint8Array(maxFrameBytes + 1),
]

/** A counter that two nodes share. Each call has one of them add to it, and waits for the other to see that. */
async function traffic(alice, bob) {
  const likes = (await share(alice, bob))[0].counter('likes')
  let count = 0
  return async () => {
    const [writer, reader] = ++count % 2 === 0 ? [alice, bob] : [bob, alice]
    await writer.update(likes.increment(1))
    await eventually(() => reader.read(likes)).toBe(count)
  }
}

test.each(['core', 'border'])('a bad message to a %s costs its sender the link and nothing else', async (role) => {
  const { host, links } = await observed(role, role === 'border' ? { connect: (await core()).addresses } : {})
  const carryOn = await traffic(await node({ connect: host.addresses }), await node({ connect: host.addresses }))
  const network = await bareNetwork()
  const frameOf = (message) => encode(optional(upward), message)
  const hello = frameOf({ type: 'hello', base: zero })
  const crowd = new Map(Array.from({ length: limits.maxCores + 1 }, (_, n) => [n.toString(16).padStart(12, '0'), 1]))
  const offences = [
    ...brokenFrames(hello, limits.maxUpwardMessageBytes).map((frame) => [hello, frame]),
    [frameOf({ type: 'hello', base: crowd })],
    [frameOf({ type: 'unfollow' })],
    [hello, frameOf({ type: 'confirm' })],
    [hello, frameOf({ type: 'push', base: zero, envelopes: [], track: zero })],
  ]

  for (const frames of offences) {
    const offender = await rawLink(network, host.addresses, treeProtocol, downward, upward)
    for (const frame of frames) offender.link.send(frame)
    await offender.closed()
    await carryOn()
  }

  // Neither node had to connect again.
  expect(links).toHaveLength(2 + offences.length)
  await eventually(() => host.status.clients).toBe(2)
  expect(host.status.error).toBeUndefined()
})

test('a bad message from a core costs it that link, whichever side dialled, and nothing else', async () => {
  const [{ host: eu, links }, us] = [await observed('core', { k: 2 }), await core({ k: 2 })]
  await link(eu, us)
  const carryOn = await traffic(await node({ connect: eu.addresses }), await node({ connect: us.addresses }))
  const rogue = await bareNetwork()
  const frameOf = (entries) =>
    encode(optional(coreMessage), {
      core: strangeCore,
      entries,
      gate: undefined,
      reached: new Map(),
      vectors: new Map(),
      pledge: { own: new Map(), agreed: new Map() },
    })
  const broken = brokenFrames(frameOf([]), limits.maxUpwardMessageBytes)
  const envelope = envelopeBy(await newIdentity())
  const toSupply = [
    ...broken.slice(-3),
    frameOf([{ core: strangeCore, position: 2, envelope }]),
    frameOf([{ core: strangeCore, position: 1, envelope: { ...envelope, time: 2 } }]),
  ]
  const dialledAfterAll = deferred()
  await rogue.handle(coreProtocol, (accepted) => {
    if (toSupply.length === 0) dialledAfterAll.resolve()
    else accepted.send(toSupply.shift())
  })
  const linksBefore = links.length

  await eu.addPeer(rogue.addresses)
  for (const frame of broken) {
    const offender = await rawLink(rogue, eu.addresses, coreProtocol, coreMessage, coreMessage)
    offender.link.send(frame)
    await offender.closed()
    await carryOn()
  }
  await dialledAfterAll.promise
  await carryOn()

  expect(links).toHaveLength(linksBefore + broken.length)
  expect(eu.status.vector).not.toHaveProperty(strangeCore)
})

test('a bad message to a group member costs its sender the link and nothing else', async () => {
  lowerLimit('maxDownwardMessageBytes', MiB)
  const members = [await node(), await node()]
  const groups = await gather(members)
  const carryOn = await traffic(...members)
  const network = await bareNetwork()
  const forged = { ...envelopeBy(await newIdentity()), time: 2 }
  const fetched = {
    entries: [{ core: strangeCore, position: 1, envelope: forged }],
    through: new Map(),
    denied: [],
    pruned: [],
  }
  const { frameOf, hello } = await rawPeer(groups[0].invite, await bareNetwork())
  const huge = Number.MAX_SAFE_INTEGER
  const seat = '22'.repeat(8)
  const idle = {
    savedEpoch: 0,
    rank: 0,
    syncRank: 0,
    hears: [],
    accepted: new Map(),
    isReforming: false,
    isCatchingUp: false,
  }
  const status = { seat, epoch: 2, position: 1, executed: [], ...idle }
  const impostor = { seat, principal: members[0].id, signature: new Uint8Array(64), peer: 'mallory', addresses: [] }
  const welcomeTo = (fields) => {
    const snapshot = { ...foundedBy(impostor), members: [], ...fields }
    return { snapshot, executed: [], base: new Map(), time: 0, tail: [] }
  }
  const frames = [
    ...brokenFrames(frameOf({ type: 'catchUp', position: 1, tail: new Map() }), MiB),
    frameOf(hello),
    frameOf({ type: 'fetched', id: 1, fetched }),
    // Counting on from any of these would overflow.
    frameOf({ type: 'order', epoch: 2, message: { type: 'prepare', owner: 0, n: 9, ballot: huge } }),
    frameOf({ type: 'status', status: { ...status, executed: [huge, huge] } }),
    frameOf({ type: 'status', status: { ...status, serverNowMs: huge } }),
    frameOf({ type: 'steps', after: 1, steps: [[{ owner: 0, n: huge, batch: new Uint8Array() }]] }),
    frameOf({ type: 'welcome', welcome: welcomeTo({ position: huge }) }),
    frameOf({ type: 'welcome', welcome: welcomeTo({ time: huge }) }),
    frameOf({ type: 'welcome', welcome: welcomeTo({ position: 1000, members: [impostor] }) }),
  ]

  for (const frame of frames) {
    const offender = await rawPeer(groups[0].invite, network)
    offender.link.send(frame)
    await offender.closed()
    await carryOn()
  }

  for (const group of groups) await eventually(() => group.status).toMatchObject({ members: 2, hasMajority: true })
})

test('a message full of signatures is checked a few at a time, so other clients get their turns', async () => {
  const server = await observed('core')
  const client = await rawClient(server.host)
  const stranger = await newIdentity()
  const permit = permitBy(stranger, '11'.repeat(16))
  const permits = Array.from({ length: 400 }, (_, index) => ({ ...permit, expiresMs: permit.expiresMs + 1 + index }))

  client.send({ type: 'watch', interest: { keys: [], permits } })
  client.push(permits.map(() => envelopeBy(stranger)))

  let longestTurn = 0
  while (server.signatureChecks < 800) {
    const before = server.signatureChecks
    await setImmediate()
    longestTurn = Math.max(longestTurn, server.signatureChecks - before)
  }
  expect(longestTurn).toBeLessThanOrEqual(3 * limits.signaturesPerTurn)
})

test('goals that cannot be reached, which a border passes on for any client, do not hold up its link', async () => {
  const client = await rawClient(await core())

  // Each is waited for in vain. A few at a time, that would take longer than any test may.
  for (let count = 0; count < 2000; count++) client.send({ type: 'reach', goal: new Map([[strangeCore, 1]]) })

  await client.pushUntilAccepted(envelopeBy(await newIdentity()))
})
