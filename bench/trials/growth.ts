import assert from 'node:assert/strict'
import type { Commit, Operation } from 'colony-edge'
import { serve, usage } from '../harness/process.ts'
import { inTurn, seeded, sum, timed, times, Watch } from '../harness/tools.ts'
import { patience, share, startCore, startNodes, type User } from '../systems/cluster.ts'

export interface Size {
  /** Counters that each reader subscribes to. */
  readonly objects: number
  /** Increments that they have had before. */
  readonly history: number
  /** Characters in the text. */
  readonly length: number
  readonly clients: number
}

const below = seeded(2021)
const wordLength = 10

const commands = {
  /**
   * An update adds to one counter and replaces a character of the text, and waits until every reader has shown both.
   * Resolves to the time and to the memory kept, by the nodes and the core, per update and reader.
   */
  async measure({ objects, history, length, clients }: Size, updates: number, runs: number) {
    const core = await startCore()
    const [{ node, bucket }, ...readers] = await share(await startNodes(clients + 1, [core.address]))
    const text = bucket.text('text')
    const increment = (): Operation => bucket.counter(`${below(objects)}`).increment(1)
    let last: Commit | undefined
    await node.read(text, patience)
    for (let done = 0; done < length; done += wordLength) {
      last = await node.update(text.splice(below(done + 1), 0, 'a'.repeat(wordLength)))
    }
    for (let done = 1; done <= history; done++) {
      last = await node.update(increment())
      if (done % 1000 === 0) await last.until('stable')
    }
    await last?.until('stable')

    const watch = new Watch()
    let [counted, edits] = [0, 0]
    const follow = ({ node: reader, bucket: own }: User): void => {
      reader.subscribeDeltas(own.text('text'), (deltas) => {
        edits += sum(deltas.map(({ insert }) => insert.length))
        watch.changed()
      })
      times(objects, (index) => {
        let shown = 0
        reader.subscribe(own.counter(`${index}`), (count) => {
          counted += count - shown
          shown = count
          watch.changed()
        })
      })
    }
    readers.forEach(follow)
    let made = 0
    const delivered = (): Promise<void> =>
      watch.until(() => counted === clients * (history + made) && edits === clients * (length + made))
    const update = async (): Promise<void> => {
      made++
      await node.update([increment(), text.splice(below(length), 1, 'b')])
      await delivered()
    }
    const heapBytes = async (): Promise<number> => usage().heapBytes + (await core.ask.usage()).heapBytes
    await delivered()
    await inTurn(updates, update)
    const samples = await inTurn(runs, async () => {
      const before = await heapBytes()
      const ms = (await timed(() => inTurn(updates, update))) / (updates * clients)
      return { ms, bytes: ((await heapBytes()) - before) / (updates * clients) }
    })
    for (const reader of readers) {
      assert.ok((await reader.node.read(reader.bucket.text('text'))) === (await node.read(text)), 'the texts differ')
    }
    return samples
  },
}

export type Commands = typeof commands
serve(commands)
