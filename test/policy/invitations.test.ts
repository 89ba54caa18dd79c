import { expect, test } from 'vitest'
import { engineOf } from '../../src/edge/hosts.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { opensFor, put, stable, sync, team } from './team.ts'

story('a link gives its right and the history to several people, with the owner offline', async (world) => {
  const { connect, nodes, bucket, chat } = await team(world, [])
  const [alice] = nodes
  const [writing, reading] = [await bucket.invite('write'), await bucket.invite('read')]
  await put(alice, chat.append('history'))
  await alice.disconnect()
  const border = await world.border({ connect })
  const [bob, carol, dave] = [await world.node({ connect }), ...(await world.nodes(2, { connect: border.addresses }))]

  for (const guest of [bob, carol]) {
    const joined = await guest.acceptInvitation(`${writing.link}\r\n`)
    await put(guest, joined.log('chat').append('hello'))
  }
  await dave.acceptInvitation(reading.link)

  await world.eventually(() => dave.read(chat)).toEqual(['history', 'hello', 'hello'])
  await expect(dave.update(chat.append('no'))).rejects.toMatchObject({ name: 'AccessDeniedError' })
  await bob.acceptInvitation(reading.link)
  await alice.migrate(connect)
  await sync(alice, bob, dave)
  expect(bucket.members().map(({ right }) => right)).toEqual(['own', 'write', 'write', 'read'])
  expect(bucket.invitations()).toEqual([writing, reading].map(({ link, ...open }) => open))
  expect(await bob.buckets()).toEqual([{ id: bucket.id, creator: alice.id, right: 'write' }])
})

test('a link ends when it expires, is withdrawn, or someone who used it is removed', () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket, chat } = await team(world, [])
    const [alice] = nodes
    const [bob, late] = await world.nodes(2, { connect })
    const [short, withdrawn, used] = [
      await bucket.invite('read', { expiresInMs: 5000 }),
      await bucket.invite('read'),
      await bucket.invite('write'),
    ]
    await bob.acceptInvitation(used.link)
    await sync(alice, bob)
    await bucket.revoke(withdrawn.id)
    await stable(bucket.revoke(bob.id))
    await world.sleep(5000)

    await expect(late.acceptInvitation(short.link)).rejects.toThrow(/has expired/)
    for (const { link } of [withdrawn, used])
      await expect(late.acceptInvitation(link)).rejects.toThrow(/has been withdrawn/)
    await expect(late.acceptInvitation(short.link.slice(0, -9))).rejects.toMatchObject({ name: 'InvalidArgumentError' })
    await expect(bucket.invite('own')).rejects.toThrow(/cannot give "own"/)
    await expect(bucket.invite('read', { expiresInMs: 0 })).rejects.toThrow(/expiresInMs/)
    await put(alice, chat.append('after'))
    const { keys } = (await engineOf(alice)).branch.mirror.cache.admission(bucket.id)
    expect([bucket.invitations(), keys.holdersOf([...keys.epochs].at(-1))]).toEqual([[], [alice.id]])
  }))

test('a modified client that ignores the expiry gets no right and no later key', () =>
  inSimulator(async (world) => {
    const { connect, nodes, bucket, chat } = await team(world, [])
    const [alice] = nodes
    const { link, expiresMs } = await bucket.invite('write', { expiresInMs: 1000 })
    await alice.read(chat)
    await world.sleep(2000)
    const mallory = await world.node({ connect })
    const { branch } = await engineOf(mallory)
    branch.checks.serverClock.now = () => expiresMs - 1
    branch.direct.watch([], [])
    const revise = branch.mirror.revise.bind(branch.mirror)
    // It writes before its own node hears that the core found it late.
    branch.mirror.revise = (plan) => {
      if (branch.mirror.tail.size > 0) branch.uplink.attach([])
      return revise(plan)
    }
    await mallory.acceptInvitation(link).then(() => mallory.update(chat.append('late')))
    branch.mirror.revise = revise

    await mallory.migrate(connect)
    await sync(alice, mallory)
    await put(alice, chat.append('after'))

    expect([await alice.read(chat), bucket.members().length]).toEqual([['after'], 1])
    expect(bucket.explain(mallory.id, 'read').reason).toMatch(/its link had expired/)
    expect((await opensFor(mallory, alice, bucket, chat)).at(-1)).toBe(false)
  }))

story(
  'a link works in a group with no server, and its guest stays when they upload after it has expired',
  async (world) => {
    const [alice, bob] = await world.nodes(2)
    await world.gather([alice, bob])
    const bucket = await alice.createBucket()
    const chat = bucket.log('chat')
    const { link } = await bucket.invite('write', { expiresInMs: 4000 })
    await bob.acceptInvitation(link)
    const commit = await bob.update(chat.append('on the LAN'))
    expect(await bob.buckets()).toMatchObject([{ id: bucket.id, right: 'write' }])
    await world.eventually(() => bucket.invitations()).toEqual([])

    await alice.migrate((await world.core()).addresses)
    await commit.until('stable')

    await sync(alice, bob)
    expect([await alice.read(chat), bucket.can(bob.id, 'write')]).toEqual([['on the LAN'], true])
  },
)

test('the list of buckets waits for a core, and says so if none answers', () =>
  inSimulator(async (world) => {
    const { core, connect, nodes, bucket } = await team(world, ['write'])
    const [alice, bob] = nodes
    const [unopened, former] = [await alice.createBucket(), await alice.createBucket()]
    await Promise.all([unopened.grant(bob.id, 'read'), former.grant(bob.id, 'read')])
    await stable(former.revoke(bob.id))
    const ids = async (options) => (await bob.buckets(options)).map(({ id }) => id)
    expect(await ids()).toEqual([bucket.id, unopened.id])

    await world.kill(core)

    await expect(ids({ timeoutMs: 500 })).rejects.toMatchObject({ name: 'UnavailableError' })
    expect(await ids({ stale: true })).toEqual([bucket.id])
    await expect((await world.node({ connect })).buckets({ timeoutMs: 500 })).rejects.toMatchObject({
      name: 'UnavailableError',
    })
  }))
