import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Child, serve, spawn } from '../harness/process.ts'
import { inTurn, poll, sum, timed, times, Watch } from '../harness/tools.ts'
import {
  type CoreProcess,
  patience,
  rateOf,
  share,
  startCore,
  startNode,
  startThreeCores,
  type User,
} from '../systems/cluster.ts'
import type { Commands as Crowd } from './crowd.ts'

/** Gives a function that adds to a counter at `writer`, and resolves once `reader` shows that. */
async function counting(writer: User, reader: User): Promise<() => Promise<void>> {
  const watch = new Watch()
  let [added, shown] = [0, 0]
  await reader.node.read(reader.bucket.counter('count'), patience)
  reader.node.subscribe(reader.bucket.counter('count'), (count) => {
    shown = count
    watch.changed()
  })
  return async () => {
    added++
    await writer.node.update(writer.bucket.counter('count').increment(1))
    await watch.until(() => shown >= added)
    assert.equal(shown, added)
  }
}

async function pair(writersServers: string[], readersServers: string[]): Promise<() => Promise<void>> {
  const [writer, reader] = await share([await startNode(writersServers), await startNode(readersServers)])
  return counting(writer, reader as User)
}

const commands = {
  /** Both clients hang under the core that is killed. Resolves to the time until a write made then is seen. */
  async failover() {
    const cores = await startThreeCores(2)
    const addresses = cores.map(({ address }) => address)
    const add = await pair(addresses, addresses)
    await inTurn(20, add)
    return timed(() => cores[0].kill().then(add))
  },

  /** Resolves to the times until a write is seen under the writer's core, and under another that is 50 ms away. */
  async staleness(k: number, count: number) {
    const [own, other] = await startThreeCores(k, 50)
    const measure = async ({ address }: CoreProcess): Promise<number[]> => {
      const add = await pair([own.address], [address])
      return (await inTurn(2 * count, () => sleep(60).then(() => timed(add)))).slice(count)
    }
    return { same: await measure(own), other: await measure(other) }
  },

  /** Each writer waits until the core has its last write, so each is an envelope of its own. */
  async throughput(processes: number, database: string | undefined, writers: number, forMs: number, runs: number) {
    const cores = await inTurn(processes, () => startCore(database ? { database } : {}))
    const nodes = await inTurn(writers, (place) => startNode([cores[place % processes]?.address as string]))
    const users = await share(nodes)
    const written = times(writers, () => 0)
    const write = async (place: number): Promise<void> => {
      const { node, bucket } = users[place] as User
      await (await node.update(bucket.counter(`${place}`).increment(1))).until('accepted')
      written[place] = (written[place] as number) + 1
    }
    const cpuMs = async (): Promise<number> =>
      sum((await Promise.all(cores.map(({ ask }) => ask.usage(false)))).map((used) => used.cpuMs))
    await rateOf(writers, forMs, write)
    const samples = await inTurn(runs, async () => {
      const [beforeMs, before] = [await cpuMs(), sum(written)]
      const perSecond = await rateOf(writers, forMs, write)
      return { perSecond, cpuMs: ((await cpuMs()) - beforeMs) / (sum(written) - before) }
    })
    const [{ node, bucket }] = users
    const stored = (): Promise<number[]> => Promise.all(times(writers, (at) => node.read(bucket.counter(`${at}`))))
    await poll('every write counted once', async () => String(await stored()) === String(written))
    return samples
  },

  /** The first core gets `idle` clients, and is watched while they rest. The others share the rest of `total`. */
  async hold(idle: number, total: number, restMs: number) {
    const [first, ...others] = await startThreeCores(2)
    const crowds = await Promise.all(times(4, () => spawn<Crowd>('trials/crowd.ts')))
    const [early, late] = [crowds.slice(0, 2), crowds.slice(2)]
    const checkLive = async (some: readonly Child<Crowd>[]): Promise<number> =>
      sum(await Promise.all(some.map(({ ask }) => ask.checkLive())))
    await Promise.all(early.map(({ ask }) => ask.add(idle / 2, first.address)))
    await checkLive(early)
    await sleep(restMs)
    const samples = await inTurn(3, async () => {
      const before = await first.ask.usage(false)
      const tookMs = await timed(() => sleep(restMs))
      const { cpuMs, rssBytes } = await first.ask.usage(false)
      return { cpuPercent: (100 * (cpuMs - before.cpuMs)) / tookMs, rssMb: rssBytes / 1e6 }
    })
    await Promise.all(late.map(({ ask }, place) => ask.add((total - idle) / 2, others[place]?.address as string)))
    const live = await checkLive(crowds)
    const statuses = await Promise.all([first, ...others].map(({ ask }) => ask.status()))
    assert.equal(sum(statuses.map(({ clients }) => clients)), live)
    return { samples, live }
  },
}

export type Commands = typeof commands
serve(commands)
