import { readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { type Bucket, type ColonyNode, type Commit, createNode, type Reference } from 'colony-edge'
import { startBorder, startCore } from 'colony-edge/server'

export interface Setup {
  readonly role: 'core' | 'border' | 'node'
  readonly dir: string
  readonly connect: readonly string[]
}

const retentionMs = 1000
const pairs = 50
/** The writer waits for each burst to be stable, as a real load is paced by something. */
const burst = 100

const { role, dir, connect }: Setup = JSON.parse(process.argv[2] as string)
const server =
  role === 'node'
    ? undefined
    : await (role === 'core' ? startCore({ dir, retentionMs }) : startBorder({ dir, connect }))
const node = (server ? undefined : await createNode({ dir, connect })) as ColonyNode
let bucket: Bucket
let written = 0

function objects(): Reference<unknown>[] {
  return [...Array(pairs).keys()].flatMap((index) => [bucket.counter(`${index}`), bucket.register(`r${index}`)])
}

const commands = {
  introduce: () => ({ addresses: server?.addresses ?? [], id: server ? '' : node.id }),
  async create() {
    bucket = await node.createBucket()
    return bucket.id
  },
  grant: async (id: string) => (await bucket.grant(id, 'write')).until('stable'),
  async open(id: string) {
    bucket = await node.openBucket(id)
  },
  close: () => node.close(),
  subscribe() {
    for (const object of objects()) node.subscribe(object, () => {})
  },
  /** Each update is a transaction of its own. Resolves to the version that has them all. */
  async writeUpTo(total: number) {
    const all = [...Array(pairs).keys()].map(
      (index) => [bucket.counter(`${index}`), bucket.register(`r${index}`)] as const,
    )
    while (written < total) {
      const [counter, register] = all[(written >> 1) % pairs] as (typeof all)[number]
      const commit: Commit = await node.update(written % 2 ? register.assign(written) : counter.increment(1))
      if (++written % burst === 0) await commit.until('stable')
    }
    return node.version()
  },
  /** Resolves to how long it took, and to the counters' sum. */
  async readAll(version: string) {
    await node.waitFor(version)
    const startMs = performance.now()
    const values = await Promise.all(objects().map((object) => node.read(object)))
    const sum = values.reduce((total: number, value, index) => (index % 2 ? total : total + (value as number)), 0)
    return { tookMs: performance.now() - startMs, sum }
  },
  async measure() {
    globalThis.gc?.()
    const { heapUsed, external, rss } = process.memoryUsage()
    // LevelDB may delete a file between the listing and the look at it.
    const sizes = (await readdir(dir)).map((name) =>
      stat(join(dir, name)).then(
        ({ size }) => size,
        () => 0,
      ),
    )
    return { disk: (await Promise.all(sizes)).reduce((sum, size) => sum + size), heap: heapUsed + external, rss }
  },
}

export type Commands = typeof commands

process.on('message', async ({ command, args }: { command: keyof Commands; args: unknown[] }) => {
  process.send?.({ value: await (commands[command] as (...args: unknown[]) => unknown)(...args) })
})
process.on('disconnect', () => process.exit())
process.send?.({})
