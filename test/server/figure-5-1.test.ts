import { expect, test } from 'vitest'
import { core, eventually, node, share } from '../support/cluster.ts'
import { proxy, wired } from '../support/proxy.ts'

// Figure 5.1 of the Colony thesis: three cores with K = 2, two edge nodes, and one counter.
test("the thesis's figure 5.1: an edge sees its own increments at once, and others' once two cores hold them", async () => {
  const dcs = [await core({ k: 2 }), await core({ k: 2 }), await core({ k: 2 })]
  const wire = await wired(dcs)
  const uplinkOfA = await proxy(dcs[0])
  const edgeA = await node({ connect: uplinkOfA.addresses })
  const edgeB = await node({ connect: dcs[1].addresses })
  // Cores hold no keys, so the transactions that the figure runs in a core come from a node attached to it.
  const at0 = await node({ connect: dcs[0].addresses })
  const at1 = await node({ connect: dcs[1].addresses })
  const [bucket] = await share(at0, at1, edgeA, edgeB)
  const x = bucket.counter('x')

  // Everybody observes x = 0. Vectors are counted from here.
  for (const dc of dcs)
    await eventually(() => dc.status).toMatchObject({ reachableCores: 3, stable: dcs[0].status.vector })
  expect([await edgeA.read(x), await edgeB.read(x)]).toEqual([0, 0])
  const start = dcs[0].status.vector
  const since = (vector) => dcs.map(({ id }) => (vector[id] ?? 0) - (start[id] ?? 0))
  const vectorOf = (index) => since(dcs[index].status.vector)
  for (const from of [0, 1, 2]) for (const to of [0, 1, 2]) if (from !== to) wire(from, to).hold()

  // T0 commits at DC0 and T1 at DC1, each with k = 1.
  await (await at0.update(x.increment(1))).until('accepted')
  await (await at1.update(x.increment(1))).until('accepted')
  expect([0, 1, 2].map(vectorOf)).toEqual([
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 0],
  ])

  // DC0 and then DC1 transmit to DC2, where both become 2-stable and x = 2.
  wire(0, 2).release()
  await eventually(() => since(dcs[2].status.stable)).toEqual([1, 0, 0])
  wire(1, 2).release()
  await eventually(() => since(dcs[2].status.stable)).toEqual([1, 1, 0])
  await at1.migrate(dcs[2].addresses)
  await eventually(() => at1.read(x)).toBe(2)

  // TA1 commits at A and is accepted by DC0 as [2, 0, 0]. TA2 commits at A and stays there.
  const ta1 = await edgeA.update(x.increment(1))
  expect(await edgeA.read(x)).toBe(1)
  await ta1.until('accepted')
  expect(vectorOf(0)).toEqual([2, 0, 0])
  uplinkOfA.up.hold()
  const ta2 = await edgeA.update(x.increment(1))
  await ta2.until('saved')

  // A sees its own two and not T0, which its core does not know to be on a second disk. B sees nothing yet.
  expect(await edgeA.read(x)).toBe(2)
  expect(since(dcs[0].status.stable)).toEqual([0, 0, 0])
  expect(await edgeB.read(x)).toBe(0)

  // DC1 gets T0 and TA1 from DC0, and hears that DC2 has T1. All three become visible at B.
  wire(0, 1).release()
  await eventually(() => edgeB.read(x)).toBe(2)
  wire(2, 1).release()
  await eventually(() => edgeB.read(x)).toBe(3)
  expect(since(edgeB.status.base)).toEqual([2, 1, 0])

  // In the end TA2 is delivered too, and everybody observes x = 4.
  uplinkOfA.up.release()
  for (const [from, to] of [
    [1, 0],
    [2, 0],
  ])
    wire(from, to).release()
  await ta2.until('stable')
  for (const reader of [edgeA, edgeB, at0, at1]) await eventually(() => reader.read(x)).toBe(4)
})
