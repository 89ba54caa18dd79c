import { readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { type Bucket, type ColonyNode, type Commit, createNode, type Reference } from 'colony-edge'
import { startBorder, startCore } from 'colony-edge/server'
import { newFolder, serve, usage } from '../harness/process.ts'
import { sum } from '../harness/tools.ts'

export type Role = 'core' | 'border' | 'node'

const retentionMs = 1000
const pairs = 50
/** The writer waits for each burst to be stable, as a real load is paced by something. */
const burst = 100

const dir = newFolder()
let node: ColonyNode
let bucket: Bucket
let written = 0

function objects(): Reference<unknown>[] {
  return [...Array(pairs).keys()].flatMap((index) => [bucket.counter(`${index}`), bucket.register(`r${index}`)])
}

const commands = {
  async start(role: Role, connect: readonly string[]) {
    if (role === 'core') return { addresses: (await startCore({ dir, retentionMs })).addresses, id: '' }
    if (role === 'border') return { addresses: (await startBorder({ dir, connect })).addresses, id: '' }
    node = await createNode({ dir, connect })
    return { addresses: [], id: node.id }
  },
  async create() {
    bucket = await node.createBucket()
    return bucket.id
  },
  grant: async (id: string) => (await bucket.grant(id, 'write')).until('stable'),
  async open(id: string) {
    bucket = await node.openBucket(id)
  },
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
    return { tookMs: performance.now() - startMs, sum: sum(values.filter((_, index) => index % 2 === 0) as number[]) }
  },
  async measure() {
    const { heapBytes: heap, rssBytes: rss } = usage()
    // LevelDB may delete a file between the listing and the look at it.
    const sizes = (await readdir(dir)).map((name) =>
      stat(join(dir, name)).then(
        ({ size }) => size,
        () => 0,
      ),
    )
    return { disk: sum(await Promise.all(sizes)), heap, rss }
  },
}

export type Commands = typeof commands

serve(commands)
