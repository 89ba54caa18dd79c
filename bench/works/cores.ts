import { TemporaryPostgres } from '../../sim/chaos/postgres.ts'
import { type Child, inProcess } from '../harness/process.ts'
import { atLeast, atMost, type Report, type Series, type Settings } from '../harness/report.ts'
import { inTurn, median } from '../harness/tools.ts'
import type { Commands } from '../trials/cores.ts'

function trial<T>(use: (ask: Child<Commands>['ask']) => Promise<T>): Promise<T> {
  return inProcess<Commands, T>('trials/cores.ts', use)
}

export async function failover({ isQuick }: Settings): Promise<Report> {
  const samples = await inTurn(isQuick ? 1 : 5, () => trial((ask) => ask.failover()))
  const title = "From the kill of their core until one client sees another's write"
  return {
    charts: [{ name: 'failover', title, unit: 'ms', series: [{ label: 'Three cores, K = 2', samples }] }],
    targets: [atMost(1000, 'The longest failover, in ms', Math.max(...samples))],
  }
}

export async function staleness({ isQuick }: Settings): Promise<Report> {
  const measure = async (k: number): Promise<Series[]> => {
    const { same, other } = await trial((ask) => ask.staleness(k, isQuick ? 2 : 30))
    return [
      { label: `K = ${k}, under the writer's core`, samples: same },
      { label: `K = ${k}, under another`, samples: other },
    ]
  }
  const series = [...(await measure(1)), ...(await measure(2))]
  return {
    charts: [{ name: 'staleness', title: 'A write is seen, with cores 50 ms apart', unit: 'ms', series }],
    targets: [],
  }
}

export async function stores({ isQuick }: Settings): Promise<Report> {
  const [writers, forMs, runs] = isQuick ? [2, 200, 1] : [32, 3000, 3]
  const postgres = await TemporaryPostgres.create()
  const measure = async (label: string, processes: number, database?: string): Promise<[Series, Series]> => {
    const samples = await trial((ask) => ask.throughput(processes, database, writers, forMs, runs))
    return [
      { label, samples: samples.map(({ perSecond }) => perSecond) },
      { label, samples: samples.map(({ cpuMs }) => cpuMs) },
    ]
  }
  try {
    const rows = [
      await measure('LevelDB', 1),
      await measure('PostgreSQL, one process', 1, await postgres.createDatabase()),
      await measure('PostgreSQL, two processes', 2, await postgres.createDatabase()),
    ]
    const [rates, costs] = [rows.map(([rate]) => rate), rows.map(([, cost]) => cost)]
    return {
      charts: [
        { name: 'core-rate', title: `A core with ${writers} writers`, unit: 'envelopes per second', series: rates },
        { name: 'core-cost', title: "The core's own processor time per envelope", unit: 'ms', series: costs },
      ],
      targets: [],
    }
  } finally {
    await postgres.remove()
  }
}

export async function clients({ isQuick }: Settings): Promise<Report> {
  const [idle, total, restMs] = isQuick ? [20, 40, 100] : [1000, 2500, 32_000]
  const { samples, live } = await trial((ask) => ask.hold(idle, total, restMs))
  const cpu = { label: 'Processor, in %', samples: samples.map(({ cpuPercent }) => cpuPercent) }
  const memory = { label: 'Resident memory, in MB', samples: samples.map(({ rssMb }) => rssMb) }
  const title = `A core with ${idle.toLocaleString('en')} idle clients`
  return {
    charts: [{ name: 'idle', title, unit: '% and MB', series: [cpu, memory] }],
    targets: [
      atLeast(2500, 'Clients with a live subscription on three cores', live),
      atMost(5, 'Processor for the idle ones, in %', median(cpu.samples)),
      atMost(250, 'Memory with the idle ones, in MB', median(memory.samples)),
    ],
  }
}
