import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { type ColonyNode, createNode } from 'colony-edge'
import { startCore } from 'colony-edge/server'

// What a removal and a write cost as a bucket grows from 10 members to 1,000.

const sizes = [10, 100, 1000]
const removals = 5
const writes = 200
const maxWriteRatio = 1.5

const folder = await mkdtemp(join(tmpdir(), 'colony-removal-'))
const core = await startCore({ dir: join(folder, 'core') })
const start = (name: string): Promise<ColonyNode> => createNode({ dir: join(folder, name), connect: core.addresses })
const [owner, writer] = [await start('owner'), await start('writer')]

async function newIdentity(): Promise<string> {
  const node = await createNode()
  await node.close()
  return node.id
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now()
  await work()
  return performance.now() - startMs
}

async function median(count: number, measure: (turn: number) => Promise<number>): Promise<number> {
  const all: number[] = []
  while (all.length < count) all.push(await measure(all.length))
  return all.sort((a, b) => a - b)[count >> 1] as number
}

async function measure(ids: readonly string[]): Promise<Record<string, number>> {
  const bucket = await owner.createBucket()
  const likes = bucket.counter('likes')
  await bucket.grant({ role: 'editors' }, 'write')
  const grantsMs = await timed(() => Promise.all([writer.id, ...ids].map((id) => bucket.setRole(id, 'editors'))))
  await writer.waitFor(await owner.version(), { timeoutMs: 120_000 })
  const openMs = await timed(() => writer.openBucket(bucket.id, { timeoutMs: 120_000 }))
  await owner.read(likes)
  const writeMs = await median(writes, () =>
    timed(async () => {
      await writer.update(likes.increment(1))
      await owner.waitFor(await writer.version())
    }),
  )
  const bytesBefore = owner.status.cache.bytes
  const removalMs = await median(removals, (turn) =>
    timed(async () => (await bucket.revoke(ids[turn] as string)).until('stable')),
  )
  if ((await owner.read(likes)) !== writes || bucket.members().length !== ids.length + 2 - removals) {
    throw new Error('the bucket is not as it should be')
  }
  const removalKb = (owner.status.cache.bytes - bytesBefore) / removals / 1000
  return { members: ids.length + 2, grantMs: grantsMs / (ids.length + 1), openMs, writeMs, removalMs, removalKb }
}

try {
  const ids: string[] = []
  while (ids.length < Math.max(...sizes) - 2) ids.push(await newIdentity())
  // The first round only warms the code up.
  await measure(ids.slice(0, 8))
  const rows: Record<string, number>[] = []
  for (const size of sizes) rows.push(await measure(ids.slice(0, size - 2)))
  console.table(
    rows.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, +value.toFixed(1)]))),
  )
  const ratio = (rows.at(-1)?.writeMs as number) / (rows[0]?.writeMs as number)
  console.log(`A write takes ${ratio.toFixed(2)} times as long in the largest bucket as in the smallest.`)
  if (ratio > maxWriteRatio) process.exitCode = 1
} finally {
  await Promise.all([owner.close(), writer.close()])
  await core.close()
  await rm(folder, { recursive: true, force: true })
}
