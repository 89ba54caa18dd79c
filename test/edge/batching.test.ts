import { expect, test, vi } from 'vitest'
import { deferred } from '../../src/base/async.ts'
import { timing } from '../../src/base/limits.ts'
import { engineOf } from '../../src/edge/hosts.ts'
import { AdvanceQueue } from '../../src/tree/advance-queue.ts'
import { inSimulator } from '../stories/simulated.ts'

async function loner(world) {
  const alice = await world.node()
  const posts = (await alice.createBucket()).log('posts')
  await (await alice.update(posts.append('first'))).until('saved')
  return { alice, posts }
}

test('transactions that come turn after turn share an envelope', () =>
  inSimulator(async (world) => {
    const { alice, posts } = await loner(world)
    const { tail } = alice.status

    for (let count = 0; count < 50; count++) await alice.update(posts.append(count)).then(() => world.sleep(0))
    await alice.version()

    expect([alice.status.tail, await alice.read(posts.length)]).toEqual([tail + 1, 51])
  }))

test('the envelope of a writer that never pauses is sealed after a bounded time', () =>
  inSimulator(async (world) => {
    const { alice, posts } = await loner(world)
    const { tail } = alice.status
    let turn = 0
    // Each turn of this program takes a millisecond.
    vi.spyOn((await engineOf(alice)).branch.environment.clock, 'elapsed').mockImplementation(() => turn)

    for (; turn < 1.5 * timing.gatherMs; turn++) await alice.update(posts.append(turn)).then(() => world.sleep(0))
    await alice.version()

    expect(alice.status.tail).toBe(tail + 2)
  }))

const at = (position) => new Map([['core', position]])
const advanceTo = (position, more) => ({
  ...{ from: at(position - 1), to: at(position), time: position, entries: [position], covered: new Map() },
  ...{ watching: [], unwatched: [], due: [], ...more },
})

function queueWith(mayWait) {
  const [taken, gate, onTaken] = [[], deferred(), vi.fn()]
  const onAdvance = (advance) => taken.push(advance) && gate.promise
  return { queue: new AdvanceQueue({ onAdvance, mayWait }, onTaken, gate.reject), taken, gate, onTaken }
}

test('advances that come during a step become one, unless the fed objects change between them', async () => {
  const { queue, taken, gate, onTaken } = queueWith()
  for (const advance of [advanceTo(1), advanceTo(2), advanceTo(3, { watching: ['key'] }), advanceTo(4)])
    queue.add(advance)

  gate.resolve()

  await expect.poll(() => onTaken.mock.calls).toEqual([[1], [2], [1]])
  expect(taken[1]).toEqual(advanceTo(3, { from: at(1), entries: [2, 3], watching: ['key'] }))
})

test('advances that may wait do so only until the server could send no more', () => {
  const { queue, taken } = queueWith(() => true)
  for (const position of [1, 2, 3]) queue.add(advanceTo(position))
  expect(taken).toEqual([])

  queue.add(advanceTo(4))

  expect(taken.map(({ entries }) => entries)).toEqual([[1, 2, 3, 4]])
  expect(() => queue.add(advanceTo(5))).toThrow(/too far ahead/)
})
