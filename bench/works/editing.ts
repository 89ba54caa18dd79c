import { type Child, inProcess, newFolder } from '../harness/process.ts'
import { atLeast, atMost, type Report, ratio, type Series, type Settings } from '../harness/report.ts'
import { inTurn, sum } from '../harness/tools.ts'
import { madeUpTrace, readTrace } from '../systems/trace.ts'
import type { Commands, System } from '../trials/editing.ts'

type Row = Record<'replay' | 'open' | 'edit' | 'size', Series>

const systems: readonly System[] = ['Colony', 'Yjs', 'Loro', 'Automerge']
/** A system's trial is not repeated once its runs have taken this long. */
const budgetMs = 20_000

function trial(use: (ask: Child<Commands>['ask']) => Promise<number>): Promise<number> {
  return inProcess<Commands, number>('trials/editing.ts', use)
}

export async function editing({ isQuick, trace: path }: Settings): Promise<Report> {
  const trace = path === undefined ? madeUpTrace(isQuick ? 4000 : 20_000) : readTrace(path)
  const repeat = async (run: () => Promise<number>): Promise<number[]> => {
    const samples: number[] = []
    while (samples.length < (isQuick ? 1 : 5) && sum(samples) < budgetMs) samples.push(await run())
    return samples
  }
  const rows = await inTurn(systems.length, async (place): Promise<Row> => {
    const [label, dir] = [systems[place] as System, newFolder()]
    const bytes = await trial((ask) => ask.compact(label, trace, dir))
    return {
      replay: { label, samples: await repeat(() => trial((ask) => ask.replay(label, trace))) },
      open: { label, samples: await repeat(() => trial((ask) => ask.open(label, dir, trace.endContent))) },
      edit: { label, samples: await repeat(() => trial((ask) => ask.open(label, dir, trace.endContent, 'x'))) },
      size: { label, samples: [bytes / 1000] },
    }
  })
  const [colony, yjs, loro] = rows as [Row, Row, Row]
  const replayed = `${trace.txns.length.toLocaleString('en')} ${path === undefined ? 'made-up ' : ''}edits`
  const speedUp = Math.min(ratio(yjs.replay, colony.replay), ratio(loro.replay, colony.replay))
  return {
    charts: [
      { name: 'replay', title: `Replay and save ${replayed}`, unit: 'ms', series: rows.map((row) => row.replay) },
      { name: 'open', title: 'Open and read that text', unit: 'ms', series: rows.map((row) => row.open) },
      { name: 'first-edit', title: 'Open it, type a key and read it', unit: 'ms', series: rows.map((row) => row.edit) },
      { name: 'size', title: 'Its stored size', unit: 'kB', series: rows.map((row) => row.size) },
    ],
    targets: [
      atLeast(2, 'Speed of replay over that of the faster of Yjs and Loro', speedUp),
      atLeast(3, "Speed of opening over Yjs's", ratio(yjs.open, colony.open)),
      atMost(1.5, "Stored size over Yjs's", ratio(colony.size, yjs.size)),
    ],
  }
}
