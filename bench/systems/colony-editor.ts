import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { type ColonyNode, type Commit, createNode, type TextReference } from 'colony-edge'
import { poll } from '../harness/tools.ts'
import { startCore } from './cluster.ts'
import type { Editor, Trace } from './trace.ts'

async function start(dir: string): Promise<{ node: ColonyNode; text: TextReference }> {
  const node = await createNode({ dir: join(dir, 'node') })
  const bucket = await node.createBucket()
  const text = bucket.text('document')
  await writeFile(join(dir, 'bucket'), bucket.id)
  await node.read(text)
  return { node, text }
}

async function play({ txns }: Trace, node: ColonyNode, text: TextReference): Promise<Commit> {
  let last: Commit | undefined
  for (const { patches } of txns) last = await node.update(patches.map((patch) => text.splice(...patch)))
  await last?.until('saved')
  return last as Commit
}

export const colonyEditor: Editor = {
  async replay(trace, dir) {
    const { node, text } = await start(dir)
    return async () => {
      await play(trace, node, text)
      return () => node.read(text)
    }
  },

  /** A core asks for checkpoints, and the node then drops what they stand for. */
  async compact(trace, dir) {
    const [{ node, text }, core] = await Promise.all([start(dir), startCore({ retentionMs: 0 })])
    const last = await play(trace, node, text)
    await node.migrate([core.address])
    await last.until('stable')
    await poll('a checkpoint was made', async () => Object.keys((await core.ask.status()).pruned).length > 0)
    await sleep(2000)
    const { bytes } = node.status.cache
    await node.close()
    return bytes
  },

  async open(dir, typed) {
    const [node, id] = [await createNode({ dir: join(dir, 'node') }), await readFile(join(dir, 'bucket'), 'utf8')]
    return async () => {
      const text = (await node.openBucket(id)).text('document')
      if (typed) await node.update(text.splice(0, 0, typed))
      return node.read(text)
    }
  },
}
