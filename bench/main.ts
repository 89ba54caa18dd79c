import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { parseOrExit } from '../sim/base/options.ts'
import { plot } from './harness/plot.ts'
import { withFolder } from './harness/process.ts'
import { format, type Report, type Settings } from './harness/report.ts'
import { readTrace } from './systems/trace.ts'
import { chat } from './works/chat.ts'
import { clients, failover, staleness, stores } from './works/cores.ts'
import { editing } from './works/editing.ts'
import { growth } from './works/growth.ts'
import { isolation } from './works/isolation.ts'
import { metadata } from './works/metadata.ts'
import { latency, resync, throughput } from './works/rooms.ts'

const works: Record<string, (settings: Settings) => Promise<Report>> = {
  editing,
  latency,
  throughput,
  resync,
  chat,
  metadata,
  clients,
  failover,
  growth,
  isolation,
  staleness,
  stores,
}

const usage = `Usage: npm run bench -- [--trace FILE] [--plots DIR] [--quick] [WORK...]
The works are ${Object.keys(works).join(', ')}.`

interface Options extends Settings {
  readonly names: readonly string[]
  readonly plots: string | undefined
}

function parse(args: string[]): Options {
  const options = { trace: { type: 'string' }, plots: { type: 'string' }, quick: { type: 'boolean' } } as const
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true })
  const unknown = positionals.find((name) => !Object.hasOwn(works, name))
  if (unknown !== undefined) throw new Error(`There is no work ${JSON.stringify(unknown)}.`)
  if (values.quick && values.plots) throw new Error('--quick measures nothing, so it takes no --plots.')
  if (values.trace !== undefined) readTrace(values.trace)
  const names = positionals.length > 0 ? positionals : Object.keys(works)
  return { names, isQuick: values.quick === true, trace: values.trace, plots: values.plots }
}

async function run({ names, plots, ...settings }: Options): Promise<void> {
  if (plots) await mkdir(plots, { recursive: true })
  for (const name of names) {
    console.log(`\n== ${name}`)
    const report = (await works[name]?.(settings)) as Report
    console.log(settings.isQuick ? 'Every result is right.' : format(report))
    if (plots) for (const chart of report.charts) await writeFile(join(plots, `${chart.name}.svg`), plot(chart))
  }
}

const options = parseOrExit(parse, usage)
await withFolder(() => run(options))
