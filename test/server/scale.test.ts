import { expect, test } from 'vitest'
import { limits } from '../../src/base/limits.ts'
import { lowerLimit, MiB } from '../net/fixtures.ts'
import { overSockets } from '../stories/real.ts'
import { inSimulator } from '../stories/simulated.ts'
import { story } from '../stories/story.ts'
import { share } from '../support/cluster.ts'

test('a hundred clients of one border that read the same object cause one fetch upstream', { timeout: 120_000 }, () =>
  overSockets(async (world) => {
    const core = await world.core()
    const office = await world.border({ connect: core.addresses })
    const owner = await world.node({ connect: core.addresses })
    const readers = await world.nodes(100, { connect: office.addresses })
    const [bucket] = await share(owner, ...readers)
    const [poster, other] = [bucket.register('poster'), bucket.register('other')]
    await (await owner.update([poster.assign('Welcome'), other.assign('unasked')])).until('stable')
    const version = await owner.version()
    await Promise.all(readers.map((reader) => reader.waitFor(version, { timeoutMs: 40_000 })))

    const values = await Promise.all(readers.map((reader) => reader.read(poster, { timeoutMs: 40_000 })))

    expect(values).toEqual(Array(100).fill('Welcome'))
    expect(world.heardBy(core).messages.filter(({ request }) => request?.since.has(poster.key))).toHaveLength(1)
    for (const host of [office, ...readers]) {
      const entries = world
        .heardBy(host)
        .messages.flatMap(({ fetched, advance }) => (fetched ?? advance)?.entries ?? [])
      const parts = entries.flatMap(({ envelope }) => envelope.sections.flatMap((section) => section.parts))
      expect(parts.filter(({ object, body }) => body && other.key.endsWith(object))).toEqual([])
    }
  }),
)

story(
  'a catch-up that is longer than any message is streamed, shows its progress, and takes effect at once',
  async (world) => {
    lowerLimit('maxDownwardMessageBytes', 3 * MiB)
    const core = await world.core()
    const [writer, away, late] = await world.nodes(3, { connect: core.addresses })
    const photos = (await share(writer, away, late))[0].log('photos')
    const lengths = []
    await new Promise((resolve) => away.subscribe(photos, ({ length }) => resolve(lengths.push(length))))
    await away.disconnect()
    for (let count = 0; count < 16; count++)
      await (await writer.update(photos.append('x'.repeat(MiB / 2)))).until('stable')
    const progress = []
    const { messages } = world.heardBy(away)
    messages.push = (message) => message.type === 'piece' && progress.push(away.status.catchUp)

    await away.migrate(core.addresses)

    await world.eventually(() => lengths).toEqual([0, 16])
    expect(progress.length).toBeGreaterThan(5)
    expect(progress.at(-1)).toEqual({ received: 2 * (progress.length - 1), total: 16 })
    expect(away.status.catchUp).toBeUndefined()
    expect(await late.read(photos, { timeoutMs: 40_000 })).toHaveLength(16)
  },
  { seeds: 1 },
)

story(
  'the largest transaction travels in chunks through a group, a border and two cores',
  async (world) => {
    const [near, far] = await world.cores(2, 2)
    const office = await world.border({ connect: near.addresses })
    const members = await world.nodes(2, { connect: office.addresses })
    const reader = await world.node({ connect: far.addresses })
    await world.gather(members)
    const file = (await share(...members, reader))[0].register('file')
    const content = 'x'.repeat(limits.maxTransactionBytes - 200)
    expect(content.length).toBeGreaterThan(limits.maxChunkBytes)

    await expect(members[1].update(file.assign(content + content))).rejects.toMatchObject({ name: 'LimitError' })
    await (await members[1].update(file.assign(content))).until('stable')

    await world.eventually(async () => (await reader.read(file)) === content).toBe(true)
  },
  { seeds: 1 },
)

story('a node and a border fail over, and return to their preferred server once it is back', async (world) => {
  const [home, spare] = await world.cores(2, 1)
  const connect = [...home.addresses, ...spare.addresses]
  const clients = [await world.node({ connect }), await world.border({ connect })]
  const servers = () => clients.map(({ status }) => status.server)
  await world.eventually(servers).toEqual([connect[0], connect[0]])
  const likes = (await clients[0].createBucket()).counter('likes')

  await world.kill(home)
  await (await clients[0].update(likes.increment(1))).until('stable')
  await world.eventually(servers).toEqual([connect[1], connect[1]])
  await world.restart(home)

  await world.eventually(servers).toEqual([connect[0], connect[0]])
  await (await clients[0].update(likes.increment(1))).until('stable')
  expect(await clients[0].read(likes)).toBe(2)
})

test('a silent link is noticed, and a preferred border is not returned to while it is cut off', () =>
  inSimulator(async (world) => {
    const core = await world.core()
    const office = await world.border({ connect: core.addresses })
    const alice = await world.node({ connect: [...office.addresses, ...core.addresses] })
    await world.eventually(() => alice.status.reachableCores).toBe(1)
    const heals = [world.part([office], [alice]), world.part([office], [core])]

    await world.eventually(() => alice.status.server).toBe(core.addresses[0])
    heals[0]()
    await world.sleep(120_000)
    expect([alice.status.server, office.status.reachableCores]).toEqual([core.addresses[0], undefined])

    heals[1]()
    await world.sleep(70_000)
    expect(alice.status.server).toBe(office.addresses[0])
  }))
