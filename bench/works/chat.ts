import { inProcess } from '../harness/process.ts'
import { atLeast, atMost, type Report, ratio, type Series, type Settings } from '../harness/report.ts'
import { inTurn, sum } from '../harness/tools.ts'
import type { Commands, Mode, Run } from '../trials/chat.ts'

type Result = Record<'response' | 'throughput' | 'online' | 'offline', Series>

const mean = (values: readonly number[]): number => sum(values) / values.length

/** The thesis gives mean response times, so a sample is the mean of a run. */
export async function chat({ isQuick }: Settings): Promise<Report> {
  const shape = isQuick
    ? { workspaces: 1, users: 3, channels: 2, actions: 20 }
    : { workspaces: 3, users: 8, channels: 20, actions: 100 }
  const [runs, overMs] = isQuick ? [1, 200] : [3, 5000]
  const measure = (label: Mode): Promise<Result> =>
    inProcess<Commands, Result>('trials/chat.ts', async (ask) => {
      await ask.open(label, shape)
      await ask.run(0)
      const paced = await inTurn(runs, () => ask.run(overMs))
      const hurried = await inTurn(runs, () => ask.run(0))
      const offline: Run[] = label === 'groups' ? [await ask.run(overMs, true)] : []
      await ask.check()
      return {
        response: { label, samples: paced.map(({ allMs }) => mean(allMs)) },
        throughput: { label, samples: hurried.map(({ perSecond }) => perSecond) },
        online: { label: 'groups, what needs no server', samples: paced.map(({ nearMs }) => mean(nearMs)) },
        offline: { label: 'the same with the core killed', samples: offline.map(({ nearMs }) => mean(nearMs)) },
      }
    })
  const all = [await measure('no cache'), await measure('cache'), await measure('groups')] as const
  const [none, cache, groups] = all
  const responses = [...all.map(({ response }) => response), groups.online, groups.offline]
  return {
    charts: [
      { name: 'chat-response', title: "ColonyChat's mean response", unit: 'ms', series: responses },
      {
        name: 'chat-throughput',
        title: "ColonyChat's throughput",
        unit: 'actions per second',
        series: all.map(({ throughput }) => throughput),
      },
    ],
    targets: [
      atLeast(8, 'Gain in response from a cache', ratio(none.response, cache.response)),
      atLeast(20, 'Gain in response from groups', ratio(none.response, groups.response)),
      atLeast(1.4, 'Gain in throughput from a cache', ratio(cache.throughput, none.throughput)),
      atLeast(1.6, 'Gain in throughput from groups', ratio(groups.throughput, none.throughput)),
      atMost(1.1, 'Response offline over online', ratio(groups.offline, groups.online)),
    ],
  }
}
