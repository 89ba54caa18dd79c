import { expect, test } from 'vitest'
import { timing } from '../../src/base/limits.ts'
import { inSimulator } from '../stories/simulated.ts'

async function idlePair(world, idleMs) {
  const [first, second] = await world.cores(2, 1)
  const alice = await world.node({ connect: [...first.addresses, ...second.addresses] })
  const likes = (await alice.createBucket()).counter('likes')
  await world.sleep(idleMs)
  const hasMoved = () => alice.status.server === second.addresses[0]
  const timeToMove = async () => {
    const startMs = world.nowMs()
    while (!hasMoved()) await world.sleep(100)
    return world.nowMs() - startMs
  }
  return { first, alice, likes, timeToMove }
}

const noticeMs = timing.silentLinkMs + 2 * timing.pingMs + 1000
const phases = [1000, 9000, 17_000, 30_000, 41_000, 47_000, 100_000]

test('an idle link stays up on about two pings a minute', () =>
  inSimulator(async (world) => {
    const { alice } = await idlePair(world, 30_000)
    const states = new Set()
    alice.subscribeStatus(({ state }) => states.add(state))
    const before = world.heardBy(alice).bytes

    await world.sleep(600_000)

    expect([...states]).toEqual(['connected'])
    expect(world.heardBy(alice).bytes - before).toBeGreaterThan(10)
    expect(world.heardBy(alice).bytes - before).toBeLessThan(30)
  }))

test.each(phases)('a server that goes silent after %i ms of rest is left once the rest is over', (idleMs) =>
  inSimulator(async (world) => {
    const { first, timeToMove } = await idlePair(world, idleMs)

    await world.kill(first, 'silent')

    expect(await timeToMove()).toBeLessThan(timing.restingLinkMs + timing.pingMs + noticeMs)
  }),
)

test.each(phases)('a write after %i ms of rest does not wait for the rest to end to find its server silent', (idleMs) =>
  inSimulator(async (world) => {
    const { first, alice, likes, timeToMove } = await idlePair(world, idleMs)

    await world.kill(first, 'silent')
    await alice.update(likes.increment(1))

    expect(await timeToMove()).toBeLessThan(noticeMs)
  }),
)
