import { inProcess } from '../harness/process.ts'
import { atMost, type Report, ratio, type Series, type Settings } from '../harness/report.ts'
import { inTurn } from '../harness/tools.ts'
import type { Commands, Size } from '../trials/growth.ts'

type Costs = Record<'time' | 'memory', Series>

export async function growth({ isQuick }: Settings): Promise<Report> {
  const base: Size = isQuick
    ? { objects: 3, history: 10, length: 100, clients: 1 }
    : { objects: 100, history: 5000, length: 10_000, clients: 3 }
  const [updates, runs] = isQuick ? [3, 1] : [200, 5]
  const measure = (label: string, size: Size): Promise<Costs> =>
    inProcess<Commands, Costs>('trials/growth.ts', async (ask) => {
      const samples = await ask.measure(size, updates, runs)
      return {
        time: { label, samples: samples.map(({ ms }) => ms) },
        memory: { label, samples: samples.map(({ bytes }) => bytes) },
      }
    })
  const small = await measure('The base', base)
  const grown = isQuick ? (['clients'] as const) : (['objects', 'history', 'length', 'clients'] as const)
  const large = await inTurn(grown.length, (place) => {
    const what = grown[place] as keyof Size
    return measure(`Ten times the ${what}`, { ...base, [what]: 10 * base[what] })
  })
  const all = [small, ...large]
  return {
    charts: [
      { name: 'growth-time', title: 'Time per delivered update', unit: 'ms', series: all.map(({ time }) => time) },
      {
        name: 'growth-memory',
        title: 'Memory kept per delivered update',
        unit: 'bytes',
        series: all.map(({ memory }) => memory),
      },
    ],
    targets: large.flatMap(({ time, memory }) => [
      atMost(1.5, `${time.label}: time over the base's`, ratio(time, small.time)),
      atMost(1.5, `${time.label}: memory over the base's`, ratio(memory, small.memory)),
    ]),
  }
}
