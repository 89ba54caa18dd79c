import { startCore } from 'colony-edge/server'
import { expect, test } from 'vitest'
import { zero } from '../../src/causal/vector.ts'
import { Credentials } from '../../src/policy/credentials.ts'
import { downward, treeProtocol, upward } from '../../src/wire/tree-messages.ts'
import { put, stable } from '../policy/team.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { core, node } from '../support/cluster.ts'
import { newIdentity } from './forging.ts'
import { bareNetwork, rawLink } from './raw-client.ts'

story('a server with a token admits only nodes and borders that show it', async (world) => {
  const top = await world.core({ authenticate: 'to the core' })
  const border = await world.border({ connect: top.addresses, token: 'to the core', authenticate: 'to the border' })
  const connect = border.addresses
  const [alice, wrong, none] = [
    await world.node({ connect, token: () => 'to the border' }),
    await world.node({ connect, token: 'to the core' }),
    await world.node({ connect: top.addresses }),
  ]

  await put(alice, (await alice.createBucket()).counter('likes').increment(1))

  for (const refused of [wrong, none])
    await world.eventually(() => refused.status.reason).toMatch(/does not admit the client/)
})

test('the hook is given a proved identity, and what it throws stays on the server', () =>
  inSimulator(async (world) => {
    const asked = []
    const authenticate = async (client) => {
      asked.push(client)
      if (client.token === 'hangs') await new Promise(() => {})
      if (client.token === 'throws') throw new Error('the password of the database')
      return client.token === 'good'
    }
    const { addresses: connect } = await world.core({ authenticate })
    const [alice, ...others] = await Promise.all(
      ['good', 'throws', 'hangs'].map((token) => world.node({ connect, token })),
    )

    await world.eventually(() => alice.status.state).toBe('connected')

    expect(asked).toContainEqual({ id: alice.id, token: 'good' })
    for (const other of others)
      await world.eventually(() => other.status.reason).toMatch(/said "this server could not check the client"$/)
  }))

test('a credential is of no use on another link, and nothing is served without one', async () => {
  const server = await core({ authenticate: () => true })
  const [network, identity] = [await bareNetwork(), await newIdentity()]
  const answerTo = async (credentialFor) => {
    const raw = await rawLink(network, server.addresses, treeProtocol, downward, upward)
    raw.send({ type: 'hello', base: zero, credential: credentialFor(raw.link.peer) })
    await raw.next('status').catch(() => {})
    return raw.received.map(({ type }) => type)
  }

  expect(await answerTo(() => undefined)).toEqual(['goodbye'])
  expect(await answerTo((peer) => new Credentials(identity, 'another client', {}).for(peer))).toEqual(['goodbye'])
  expect(await answerTo(() => new Credentials(identity, network.peer, {}).for('another server'))).toEqual(['goodbye'])
  expect(await answerTo((peer) => new Credentials(identity, network.peer, {}).for(peer))).toEqual(['status'])
})

test('a token is not shown to a server that another member sends the group to', () =>
  inSimulator(async (world) => {
    const shown = []
    const own = await world.core({ authenticate: 'secret' })
    const other = await world.core({ authenticate: ({ token }) => shown.push(token) < 0 })
    const [alice, mallory] = [await world.node({ connect: own.addresses, token: 'secret' }), await world.node()]
    const [, group] = await world.gather([alice, mallory])

    await group.migrate(other.addresses)

    await world.eventually(() => shown.length).toBeGreaterThan(1)
    expect(new Set(shown)).toEqual(new Set([undefined]))
  }))

test('over its quota a node goes on reading, holds up nobody, and loses nothing', () =>
  inSimulator(async (world) => {
    const authenticate = ({ token }) => (token === 'paid' ? { bytesPerHour: 1e9 } : true)
    const { addresses: connect } = await world.core({ quota: { bytesPerHour: 100_000 }, authenticate })
    const [alice, bob] = [await world.node({ connect, token: 'paid' }), await world.node({ connect })]
    const bucket = await alice.createBucket()
    const [files, likes] = [bucket.log('files'), bucket.counter('likes')]
    await stable(bucket.grant(bob.id, 'write'))
    await bob.openBucket(bucket.id)
    for (let count = 0; count < 10; count++) await put(bob, files.append('x'.repeat(10_000)))
    const startMs = world.nowMs()

    const commit = await bob.update(files.append('waits'))
    await world.eventually(() => bob.status).toMatchObject({ state: 'connected', isOverQuota: true })
    await put(alice, [likes.increment(1), files.append('y'.repeat(200_000))])
    await world.eventually(() => bob.read(likes)).toBe(1)
    await commit.until('stable')

    expect(world.nowMs() - startMs).toBeGreaterThan(60_000)
    await world.eventually(() => alice.read(files)).toHaveLength(12)
  }))

test('an identity gets only its quota of links, and a closed one makes room', async () => {
  const server = await core({ quota: { links: 1 } })
  const phone = await node()
  const identity = { exported: await phone.exportIdentity('correct horse'), passphrase: 'correct horse' }
  const laptop = await node({ identity })
  await phone.migrate(server.addresses)

  await laptop.migrate(server.addresses)

  expect(laptop.status.reason).toMatch(/its quota of 1 links/)
  await phone.close()
  await expect.poll(() => laptop.status.state, { timeout: 30_000 }).toBe('connected')
})

test.each([
  { quota: { bytes: 1 } },
  { quota: 5 },
  { quota: { links: 0 } },
  { authenticate: '' },
  { authenticate: true },
])('a core does not start with %j', (options) =>
  expect(startCore(options)).rejects.toMatchObject({ name: 'InvalidArgumentError' }),
)
