import { expect, onTestFinished, test, vi } from 'vitest'
import { limits, timing } from '../../src/base/limits.ts'
import { decode, optional } from '../../src/wire/codec.ts'
import { downward, upward } from '../../src/wire/tree-messages.ts'
import { lowerLimit, MiB } from '../net/fixtures.ts'
import { envelopeBy, insideOf, newIdentity, permitBy } from '../security/forging.ts'
import { rawClient } from '../security/raw-client.ts'
import { core, eventually, link, node } from '../support/cluster.ts'
import { observed } from './observed.ts'

/** A server with a large object and a counter, and a client that follows the counter and may fetch both. */
async function setUp(role) {
  const top = role === 'border' ? await core() : undefined
  const { host, links } = await observed(role, top ? { connect: top.addresses } : {})
  const alice = await node({ connect: host.addresses })
  const team = await alice.createBucket()
  const [large, likes] = [team.register('large'), team.counter('likes')]
  await (await alice.update([large.assign('x'.repeat(MiB)), likes.increment(1)])).until('stable')
  const permits = [permitBy((await insideOf(alice, team)).identity, team.id)]
  const client = await rawClient(host, { interest: { keys: [large.key, likes.key], permits } })
  const hasHad = (matches) => client.received.some(({ advance }) => advance && matches(advance))
  while (!hasHad(({ watching }) => watching.includes(likes.key)) || !hasHad(({ to }) => to.size > 0)) {
    await client.next('advance')
    client.send({ type: 'confirm' })
  }
  // The reply shows that the server has read the confirmations.
  await client.fetch([])

  /** What the server has given the client's link since, each with the length of the queue that it joined. */
  const sent = []
  const toClient = links.at(-1)
  const send = toClient.send.bind(toClient)
  toClient.send = (frame) => {
    sent.push({ type: decode(optional(downward), frame)?.type, queuedBytes: toClient.queuedBytes })
    send(frame)
  }
  return { top, host, alice, likes, client, toClient, sent, askForLarge: () => client.ask([large.key], permits) }
}

test.each(['core', 'border'])(
  'a %s queues no news for a client that has stopped reading, and tells it all later',
  async (role) => {
    const { top, host, alice, likes, client, toClient, sent, askForLarge } = await setUp(role)
    const stranger = await newIdentity()
    const { salt, origin } = envelopeBy(stranger)
    const other = await rawClient(host)
    client.push([], new Map([[origin, 1000]]))
    // More than the transport's window takes.
    for (let count = 0; count < 12; count++) askForLarge()
    await eventually(() => toClient.queuedBytes).toBeGreaterThan(limits.batchBytes)

    for (let first = 1; first <= 10; first++) {
      await (await alice.update(likes.increment(1))).until('stable')
      await other.pushUntilAccepted(envelopeBy(stranger, { salt, first }))
      other.push([envelopeBy(stranger, { salt, first: 500 })])
      await other.next('refused')
    }
    await (top ? host.migrate(top.addresses) : link(host, await core()))
    await other.next('status')

    const congested = sent.filter(({ queuedBytes }) => queuedBytes >= limits.batchBytes).map(({ type }) => type)
    expect(congested.filter((type) => type !== 'fetched' && type !== 'advance')).toEqual([])
    expect(sent.filter(({ type }) => type === 'advance').length).toBeLessThanOrEqual(limits.maxUnconfirmedAdvances)
    const heardBefore = client.received.length
    await client.next('advance', ({ advance }) => {
      client.send({ type: 'confirm' })
      return advance.covered.get(origin) === 10
    })
    await client.fetch([])
    const heard = client.received.slice(heardBefore)
    expect(heard.flatMap(({ advance }) => advance?.entries ?? [])).toHaveLength(10)
    expect(heard.findLast(({ type }) => type === 'accepted').dots).toEqual(new Map([[origin, 10]]))
    expect(heard.find(({ type }) => type === 'refused')).toMatchObject({ origin, first: 500 })
    expect(heard.map(({ type }) => type)).toContain('status')
  },
)

test('replies to a burst of fetches wait for room in the queue, and all arrive once the client reads', async () => {
  const { alice, likes, client, toClient, sent, askForLarge } = await setUp('core')

  const waiting = new Set(Array.from({ length: 16 }, askForLarge))
  await eventually(() => toClient.queuedBytes).toBeGreaterThan(limits.batchBytes)
  await (await alice.update(likes.increment(1))).until('stable')
  while (waiting.size > 0) {
    const { id, fetched } = await client.next('fetched')
    expect([waiting.delete(id), fetched.entries.length]).toEqual([true, 1])
  }

  expect(Math.max(...sent.map(({ queuedBytes }) => queuedBytes))).toBeLessThanOrEqual(
    limits.maxQueuedFeedBytes + 2 * MiB,
  )
})

test('a client that confirms nothing is sent a few advances, and then the rest in one, from the disk', async () => {
  lowerLimit('maxQueuedFeedBytes', 1000)
  const { alice, likes, client, sent } = await setUp('core')

  for (let count = 0; count < 20; count++) await (await alice.update(likes.increment(1))).until('stable')

  expect(sent.filter(({ type }) => type === 'advance')).toHaveLength(limits.maxUnconfirmedAdvances)
  client.send({ type: 'confirm' })
  let entries = 0
  await client.next('advance', ({ advance }) => {
    entries += advance.entries.length
    return entries === 20
  })
})

test.each([
  ['count', 1, limits.maxConcurrentFetches],
  ['size', 400, 3],
])('a server stops reading once the fetches that wait reach their limit in %s', async (_, objects, taken) => {
  lowerLimit('maxUpwardMessageBytes', 32 * 1024)
  const patience = vi.spyOn(timing, 'reachMs', 'get').mockReturnValue(60_000)
  onTestFinished(() => patience.mockRestore())
  const { host, frames } = await observed('core')
  const [client, other] = [await rawClient(host), await rawClient(host)]
  const keys = Array.from({ length: objects }, (_, index) => index.toString(16).padStart(64, '0'))
  const envelope = envelopeBy(await newIdentity())
  const fetchesRead = () => frames.filter((frame) => decode(optional(upward), frame)?.type === 'fetch').length

  // They all wait for the core's first stamp.
  const asked = Array.from({ length: 40 }, () => client.ask(keys, [], new Map([[host.id, 1]])))
  await eventually(fetchesRead).toBeGreaterThanOrEqual(taken)
  other.send({ type: 'call', id: 1, call: { type: 'base' } })
  await other.next('answer')

  expect(fetchesRead()).toBe(taken)
  await other.pushUntilAccepted(envelope)
  for (const _ of asked) await client.next('fetched')
})
