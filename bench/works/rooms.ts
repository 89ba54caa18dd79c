import { setTimeout as sleep } from 'node:timers/promises'
import { type Child, inProcess } from '../harness/process.ts'
import { atLeast, atMost, type Report, ratio, type Series, type Settings } from '../harness/report.ts'
import { inTurn, median } from '../harness/tools.ts'
import type { Commands, System } from '../trials/room.ts'

type Ask = Child<Commands>['ask']

const [group, core, hocuspocus] = ['Colony, in a group', 'Colony, through a core', 'Yjs with Hocuspocus'] as const
const burst = 100
const giveUpMs = 60_000

function inRoom<T>(system: System, size: number, roundTripMs: number, use: (ask: Ask) => Promise<T>): Promise<T> {
  return inProcess<Commands, T>('trials/room.ts', async (ask) => {
    await ask.open(system, size, roundTripMs)
    const result = await use(ask)
    if (result !== undefined) await ask.check()
    return result
  })
}

export async function latency({ isQuick }: Settings): Promise<Report> {
  const [warmUp, count] = isQuick ? [0, 8] : [120, 120]
  const measure = async (system: System, roundTripMs: number): Promise<Series> => ({
    label: system,
    samples: (await inRoom(system, 8, roundTripMs, (ask) => ask.latencies(warmUp + count))).slice(warmUp),
  })
  const far = [await measure(group, 50), await measure(core, 50), await measure(hocuspocus, 50)] as const
  const near = [await measure(group, 0), await measure(core, 0), await measure(hocuspocus, 0)] as const
  const mesh = await measure('Yjs in a mesh', 0)
  return {
    charts: [
      { name: 'latency-far', title: 'One post reaches all 8, with the server 50 ms away', unit: 'ms', series: far },
      { name: 'latency-near', title: 'One post reaches all 8, with no delay', unit: 'ms', series: [...near, mesh] },
    ],
    targets: [
      atMost(0.2, "A group's time over Hocuspocus's, at 50 ms", ratio(far[0], far[2])),
      atMost(2, "A group's time over Hocuspocus's, with no delay", ratio(near[0], near[2])),
    ],
  }
}

export async function throughput({ isQuick }: Settings): Promise<Report> {
  const [forMs, runs] = isQuick ? [200, 1] : [2000, 3]
  const reports = await inTurn(isQuick ? 1 : 2, async (place) => {
    const size = isQuick ? 3 : ([8, 32][place] as number)
    const measure = async (system: System, perTurn: number, ms = forMs): Promise<Series> => ({
      label: `${system}, ${perTurn === 1 ? 'singly' : 'in bursts'}`,
      samples: await inRoom(system, size, 0, (ask) => inTurn(runs, () => ask.rate(ms, perTurn))),
    })
    const bursts = [await measure(core, burst), await measure(group, burst), await measure(hocuspocus, burst)] as const
    // It takes many times as long to deliver its posts as to make them.
    const automerge = await measure('automerge-repo', burst, forMs / 10)
    const singly = [await measure(core, 1), await measure(hocuspocus, 1)] as const
    const series = [...bursts, automerge, ...singly]
    const claim = `Posts through a core over Hocuspocus's, with ${size} clients`
    return {
      chart: { name: `throughput-${size}`, title: `Posts that reach all ${size}`, unit: 'posts per second', series },
      targets: [
        atLeast(5, `${claim}, in bursts`, ratio(bursts[0], bursts[2])),
        atLeast(5, `${claim}, singly`, ratio(singly[0], singly[1])),
      ],
    }
  })
  return { charts: reports.map(({ chart }) => chart), targets: reports.flatMap(({ targets }) => targets) }
}

export async function resync({ isQuick }: Settings): Promise<Report> {
  const [sizes, posts, runs] = isQuick ? [[3], 20, 1] : [[4, 8, 16, 32], 1000, 3]
  const givenUp = new Set<System>()
  const once = async (ask: Ask): Promise<number | undefined> => {
    await ask.postOffline(posts)
    return Promise.race([ask.resynchronise(), sleep(giveUpMs, undefined, { ref: false })])
  }
  /** One that is given up on is not tried with more clients, and one that takes over 10 s is not repeated. */
  const measure = async (system: System, size: number): Promise<Series> => {
    const samples: number[] = []
    while (!givenUp.has(system) && samples.length < runs && samples.every((ms) => ms < 10_000)) {
      const tookMs = await inRoom(system, size, 0, once)
      if (tookMs !== undefined) samples.push(tookMs)
      else if (isQuick || system === core) throw new Error(`${system} did not resynchronise.`)
      else givenUp.add(system)
    }
    const label = `${system}, ${size} clients`
    return givenUp.has(system) ? { label, samples: [giveUpMs], isCut: true } : { label, samples }
  }
  const rows = await inTurn(sizes.length, async (place) => {
    const size = sizes[place] as number
    const series = [await measure(core, size), await measure(hocuspocus, size), await measure('automerge-repo', size)]
    const [own = 0, ...peers] = series.map(({ samples }) => median(samples))
    const claim = `Time over that of the faster of Yjs and Automerge, with ${size} clients`
    return { series, target: atMost(1, claim, own / Math.min(...peers)) }
  })
  const title = `All resynchronise after ${posts.toLocaleString('en')} offline posts each`
  return {
    charts: [{ name: 'resync', title, unit: 'ms', series: rows.flatMap(({ series }) => series) }],
    targets: rows.map(({ target }) => target),
  }
}
