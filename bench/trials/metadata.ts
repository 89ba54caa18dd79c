import assert from 'node:assert/strict'
import { engineOf } from '../../src/edge/hosts.ts'
import { type ColonyNode, createNode } from '../../src/index.ts'
import { encode } from '../../src/wire/codec.ts'
import type { Entry, Section } from '../../src/wire/envelope.ts'
import { entry } from '../../src/wire/envelope-codec.ts'
import { dots } from '../../src/wire/fields.ts'
import { newFolder, serve } from '../harness/process.ts'
import { times } from '../harness/tools.ts'
import { patience, share, startThreeCores } from '../systems/cluster.ts'

/** An entry's bytes by what they are for, divided by its updates. */
export type Shares = Record<'causal' | 'signature' | 'sealing' | 'rights' | 'names', number>

const identities = 10
/** What is the same in every entry of this trial. */
const fixedBytes = {
  /** The signature, and the author's keys. */
  signature: 64 + 64,
  /** The nonce, the tag and the key's epoch. */
  sealing: 24 + 16 + 16,
  /** The IDs of the bucket and the object. */
  names: 16 + 16,
  /** An increment of 1, with its length. */
  update: 3,
}

/** Whatever is not accounted for counts as causal, so lengths and flags do. */
function sharesOf(item: Entry): Shares {
  const { first, last, sections } = item.envelope
  const { signature, sealing, names, update } = fixedBytes
  const updates = last - first + 1
  const rights = encode(dots, (sections[0] as Section).policy).length
  const causal = encode(entry, item).length - signature - sealing - names - rights - updates * update
  const shares = Object.entries({ causal, signature, sealing, rights, names })
  return Object.fromEntries(shares.map(([name, bytes]) => [name, bytes / updates])) as Shares
}

const commands = {
  /**
   * A writer is one run of a node, and so an origin. Each reads one counter, and adds to it once alone and then ten
   * times at once. Resolves to the shares in the entries of the last ten, as a reader got them.
   */
  async measure(writers: number): Promise<Record<'alone' | 'shared', Shares[]>> {
    const cores = await startThreeCores(2)
    const dirs = times(identities, newFolder)
    const start = (place: number): Promise<ColonyNode> =>
      createNode({
        dir: dirs[place] as string,
        connect: [cores[place % cores.length]?.address as string],
        keeper: false,
      })
    const reader = await createNode({ connect: [cores[0].address], keeper: false })
    const first = await Promise.all(times(identities, start))
    const [{ bucket }] = await share([reader, ...first])
    const counter = bucket.counter('count')
    // However few the writers are, their bases are to name all three cores.
    for (const node of first)
      await (await node.update((await node.openBucket(bucket.id)).flag('met').enable())).until('stable')
    await Promise.all(first.map((node) => node.close()))
    const write = async (place: number): Promise<void> => {
      const node = await start(place)
      const own = (await node.openBucket(bucket.id, patience)).counter('count')
      await node.read(own, patience)
      await (await node.update(own.increment(1))).until('stable')
      await (await Promise.all(times(10, () => node.update(own.increment(1))))).at(-1)?.until('stable')
      await node.close()
    }
    for (let done = 0; done < writers; done += identities) await Promise.all(times(identities, write))
    await reader.until(async (tx) => (await tx.read(counter)) === 11 * writers, patience)

    const { mirror } = (await engineOf(reader)).branch
    const since = new Map([[counter.key, new Map()]])
    const { entries } = await mirror.read({ since, version: mirror.base })
    assert.equal(new Set(entries.map(({ envelope }) => envelope.origin)).size, writers)
    const latest = entries.toSorted((a, b) => a.envelope.time - b.envelope.time).slice(-2 * identities)
    const of = (updates: number): Shares[] =>
      latest.filter(({ envelope }) => envelope.last - envelope.first + 1 === updates).map(sharesOf)
    return { alone: of(1), shared: of(10) }
  },
}

export type Commands = typeof commands
serve(commands)
