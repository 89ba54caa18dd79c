import { expect, test } from 'vitest'
import { zero } from '../../src/causal/vector.ts'
import { engineOf } from '../../src/edge/hosts.ts'
import { encode, optional } from '../../src/wire/codec.ts'
import { keysOf, strip } from '../../src/wire/envelope.ts'
import { downward, treeProtocol } from '../../src/wire/tree-messages.ts'
import { border, core, eventually, node, share } from '../support/cluster.ts'
import { gather } from '../support/groups.ts'
import { changePart, envelopeBy, header, insideOf, newIdentity, permitBy, signed } from './forging.ts'
import { bareNetwork, rawClient } from './raw-client.ts'

/** Alice's bucket, which Mallory has opened with this right. */
async function sharedWithMallory(server, right) {
  const [alice, mallory] = [await node({ connect: server.addresses }), await node({ connect: server.addresses })]
  const team = await alice.createBucket()
  await team.grant(mallory.id, right)
  await mallory.openBucket(team.id)
  return { alice, mallory, team, likes: team.counter('likes'), inside: await insideOf(mallory, team) }
}

const withSection = (envelope, fields) => ({ ...envelope, sections: [{ ...envelope.sections[0], ...fields }] })

test.each(['core', 'border'])("a %s refuses an envelope that is altered, or in another's name", async (role) => {
  const top = await core()
  const server = role === 'core' ? top : await border({ connect: top.addresses })
  const { alice, team, likes, inside } = await sharedWithMallory(server, 'write')
  const genuine = inside.write(likes.increment(1))
  const [part] = genuine.sections[0].parts
  const withPart = (fields) => withSection(genuine, { parts: [{ ...part, digest: undefined, ...fields }] })
  const forgeries = [
    inside.write(likes.increment(100), { author: alice.id }),
    { ...genuine, author: alice.id },
    { ...genuine, signature: genuine.signature.map((byte, index) => (index === 9 ? byte ^ 1 : byte)) },
    { ...genuine, salt: header(alice.id).salt },
    { ...genuine, last: 2 },
    { ...genuine, time: 2 },
    { ...genuine, after: inside.admission.heads },
    { ...genuine, base: inside.mirror.base },
    { ...genuine, sections: [] },
    withSection(genuine, { policy: zero }),
    withSection(genuine, { epoch: team.id }),
    withPart({ object: team.id }),
    withPart({ body: part.body.map((byte) => byte ^ 1) }),
    // Its signature holds, but a core that took it would have stamped the dot with the write left out.
    strip(genuine, () => false),
  ]
  const network = await bareNetwork()
  const stamps = top.status.vector

  for (const forgery of forgeries) {
    const client = await rawClient(server, { network })
    client.push([forgery])
    await client.closed()
    expect(client.received.map(({ type }) => type)).not.toContain('accepted')
  }

  expect(top.status.vector).toEqual(stamps)
  await (await rawClient(server, { network })).pushUntilAccepted(genuine)
  await eventually(() => alice.read(likes)).toBe(1)
})

test('an envelope that is replayed, out of turn or not, counts once and cannot take the place of an earlier one', async () => {
  const server = await core()
  const { alice, likes, inside } = await sharedWithMallory(server, 'write')
  const first = inside.write(likes.increment(1))
  const second = inside.write(likes.increment(10), { salt: first.salt, first: 2 })
  const client = await rawClient(server)

  client.push([second])
  expect(await client.next('refused')).toMatchObject({ origin: first.origin, first: 2 })
  client.push([first, first, second, first, second])
  await (await alice.update(likes.increment(100))).until('stable')
  await client.pushUntilAccepted(second)

  await eventually(() => alice.read(likes)).toBe(111)
})

test("a reader's write and its grant to itself are void, and hold up nothing that follows them", async () => {
  const server = await core()
  const { alice, mallory, team, likes, inside } = await sharedWithMallory(server, 'read')
  const write = inside.write(likes.increment(100))
  const parts = [changePart({ assignments: [[mallory.id, 'own']] })]
  const promotion = inside.write(likes.increment(1000), { salt: write.salt, first: 2, parts })
  const owner = await insideOf(alice, team)
  const follower = owner.write(likes.increment(1), { after: new Map([[write.origin, 2]]) })
  const client = await rawClient(server)

  for (const envelope of [write, promotion, follower]) await client.pushUntilAccepted(envelope)

  for (const reader of [alice, mallory]) await eventually(() => reader.read(likes)).toBe(1)
  expect(owner.admission.can(mallory.id, 'write')).toBe(false)
  const { entries } = await client.fetch([likes.key], [permitBy(owner.identity, team.id)])
  expect(entries.map(({ envelope }) => [envelope.author, keysOf(envelope)])).toEqual([[alice.id, [likes.key]]])
})

test("in a group, with no server to strip it, a reader's write is void at every member and blocks none", async () => {
  const [alice, mallory] = [await node(), await node()]
  await gather([alice, mallory])
  const team = await alice.createBucket()
  const likes = team.counter('likes')
  await team.grant(mallory.id, 'read')
  await mallory.openBucket(team.id)
  await alice.read(likes)
  const inside = await insideOf(mallory, team)
  const write = inside.write(likes.increment(100), { after: new Map(inside.mirror.tail.heads) })

  await inside.mirror.revise(() => ({ envelopes: [write] }))
  await eventually(async () => (await engineOf(alice)).branch.mirror.tail.dots.get(write.origin)).toBe(1)
  const commit = await alice.update(likes.increment(1))

  for (const reader of [alice, mallory]) await eventually(() => reader.read(likes)).toBe(1)
  await alice.migrate((await core()).addresses)
  await commit.until('stable')
  expect(await alice.read(likes)).toBe(1)
})

test("a group does not order an envelope in another's name", async () => {
  const [alice, mallory] = [await node(), await node()]
  await gather([alice, mallory])
  const [team] = await share(alice, mallory)
  const likes = team.counter('likes')
  const inside = await insideOf(mallory, team)
  const envelopes = [inside.write(likes.increment(100), { author: alice.id }), inside.write(likes.increment(1))]

  await inside.mirror.revise(() => ({ envelopes }))

  await eventually(() => alice.read(likes)).toBe(1)
  await mallory.close()
})

test('a group does not order an envelope whose time would leave none for later writes', async () => {
  const [alice, mallory] = [await node(), await node()]
  const [group] = await gather([alice, mallory])
  const [team] = await share(alice, mallory)
  const likes = team.counter('likes')
  const inside = await insideOf(mallory, team)
  const envelopes = [
    inside.write(likes.increment(100), { time: Number.MAX_SAFE_INTEGER }),
    inside.write(likes.increment(1)),
  ]

  await inside.mirror.revise(() => ({ envelopes }))

  await eventually(() => alice.read(likes)).toBe(1)
  await group.transact((tx) => tx.update(likes.increment(1)))
  expect(await alice.read(likes)).toBe(2)
  await mallory.close()
})

test("a writer cannot void other people's writes by making a change that forgets the bucket's history", async () => {
  const server = await core()
  const { alice, team, likes, inside } = await sharedWithMallory(server, 'write')
  const early = inside.admission.heads
  const carol = await node({ connect: server.addresses })
  await team.grant(carol.id, 'write')
  await eventually(() => inside.admission.can(carol.id, 'write')).toBe(true)
  const seesAll = inside.write(likes.increment(1), { parts: [changePart({})] })
  const next = inside.write(likes.increment(1), { parts: [changePart({})], salt: seesAll.salt, first: 2 })
  const forgets = signed(inside.identity, withSection(next, { policy: early }))
  const client = await rawClient(server)
  for (const envelope of [seesAll, forgets]) await client.pushUntilAccepted(envelope)

  await carol.openBucket(team.id)
  await eventually(() => carol.read(likes)).toBe(2)
  await (await carol.update(likes.increment(10))).until('stable')

  await eventually(() => alice.read(likes)).toBe(12)
})

test('a node drops a server that injects an envelope with a false signature', async () => {
  const stranger = await newIdentity()
  const envelope = { ...envelopeBy(stranger), time: 2 }
  const to = new Map([['00'.repeat(6), 1]])
  const entries = [{ core: '00'.repeat(6), position: 1, envelope }]
  const advance = { unwatched: [], from: zero, to, time: 2, entries, covered: zero, watching: [], due: [] }
  const server = await bareNetwork()
  await server.handle(treeProtocol, (link) => {
    link.send(encode(optional(downward), { type: 'status', nowMs: Date.now(), cluster: { k: 1, reachableCores: 1 } }))
    link.send(encode(optional(downward), { type: 'advance', feed: 1, advance }))
  })

  const alice = await node({ connect: server.addresses })

  await eventually(() => alice.status.reason).toContain('does not match its signature')
  expect(alice.status.base).toEqual({})
})
