import { expect, test } from 'vitest'
import { overSockets } from '../stories/real.ts'
import { inSimulator } from '../stories/simulated.ts'
import { share } from '../support/cluster.ts'

/** Kills members of a group of five while all write, and resolves to the longest waits of those that live on. */
async function stallAfter(world, victims, how) {
  const core = await world.core()
  const nodes = await world.nodes(5, { connect: core.addresses })
  const groups = await world.gather(nodes)
  const likes = (await share(...nodes))[0].counter('likes')
  await world.eventually(() => groups[0].status.isSyncPoint).toBe(true)
  const survivors = nodes.filter((_, member) => !victims.includes(member))
  const longest = { orderedMs: 0, localMs: 0 }
  const written = new Map(nodes.map((node) => [node, 0]))
  let isOver = false
  const write = async (node) => {
    let commit
    while (!isOver) {
      const startMs = world.nowMs()
      commit = await node.update(likes.increment(1))
      const localMs = world.nowMs() - startMs
      await commit.until('ordered')
      written.set(node, written.get(node) + 1)
      if (!survivors.includes(node)) continue
      longest.localMs = Math.max(longest.localMs, localMs)
      longest.orderedMs = Math.max(longest.orderedMs, world.nowMs() - startMs)
    }
    await commit.until('stable')
  }
  const writing = nodes.map((node) => world.whileAlive(node, write(node)))
  const eachWrites = async (writers, more) => {
    const goals = writers.map((node) => written.get(node) + more)
    await world.eventually(() => writers.every((node, index) => written.get(node) >= goals[index])).toBe(true)
  }

  await eachWrites(nodes, 3)
  await Promise.all(victims.map((victim) => world.kill(nodes[victim], how)))
  await eachWrites(survivors, 5)
  isOver = true
  await Promise.all(writing)

  const heirs = groups.filter(({ status }, member) => !victims.includes(member) && status.isSyncPoint)
  expect(heirs).toHaveLength(1)
  return longest
}

const singles = [0, 1, 2, 3, 4].map((member) => [member])
const pairs = singles.flatMap(([a]) => singles.filter(([b]) => b > a).map(([b]) => [a, b]))

// Member 0 is the creator and the sync point. These times are virtual; `npm run bench:stall` measures real ones.
test.each([
  ['cut', 1000],
  ['silent', 3000],
])('in the simulator, any minority whose links are %s stalls ordering for under %i ms', async (how, boundMs) => {
  for (const [seed, victims] of [...singles, ...pairs].entries()) {
    const { orderedMs, localMs } = await inSimulator((world) => stallAfter(world, victims, how), { seed })

    expect(orderedMs, `members ${victims}`).toBeLessThan(boundMs)
    expect(localMs).toBe(0)
  }
})

test.each(['cut', 'silent'])(
  'over sockets, a group orders and uploads on when the links of its creator and sync point and of another voter are %s',
  async (how) => {
    await overSockets((world) => stallAfter(world, [0, 1], how))
  },
)
