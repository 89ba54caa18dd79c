import { inProcess } from '../harness/process.ts'
import type { Report, Settings } from '../harness/report.ts'
import type { Commands } from '../trials/isolation.ts'

export function isolation({ isQuick }: Settings): Promise<Report> {
  const [count, forMs, runs] = isQuick ? [3, 200, 1] : [50, 2000, 3]
  return inProcess<Commands, Report>('trials/isolation.ts', async (ask) => {
    await ask.open()
    const rows = [
      { label: 'No conflict', ...(await ask.measure(false, count, forMs, runs)) },
      { label: 'All five on one object', ...(await ask.measure(true, count, forMs, runs)) },
    ]
    await ask.check()
    const title = 'group.transact among five'
    const latencies = rows.map(({ label, latencies: samples }) => ({ label, samples }))
    const rates = rows.map(({ label, rates: samples }) => ({ label, samples }))
    return {
      charts: [
        { name: 'isolation-latency', title, unit: 'ms', series: latencies },
        { name: 'isolation-rate', title, unit: 'commits per second', series: rates },
      ],
      targets: [],
    }
  })
}
