import { parseArgs } from 'node:util'
import { parseOrExit, wholeNumber } from './base/options.ts'
import type { Violation } from './checker/history.ts'
import { lineOf, narrate } from './checker/narrate.ts'
import type { Cluster } from './cluster.ts'
import { drawPlan } from './draw.ts'
import type { Plan, Topology } from './plan.ts'
import { run } from './run.ts'
import { shrink } from './shrink.ts'
import { Tally } from './tally.ts'

const usage = `Usage: npm run sim -- [--seeds N] [--from S] [--every N] [--no-shrink]
       npm run sim -- --seed S [--trace] [--no-shrink]`

interface Options {
  readonly from: number
  readonly seeds: number
  readonly every: number
  readonly traces: boolean
  readonly shrinks: boolean
}

function parse(args: string[]): Options {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const
  const options = { seeds: text, seed: text, from: text, every: text, trace: flag, 'no-shrink': flag }
  const { values } = parseArgs({ args, options })
  if (values.seed && (values.seeds || values.from))
    throw new Error('--seed runs one seed, so it takes no --seeds or --from.')
  return {
    from: wholeNumber(values.seed ? '--seed' : '--from', values.seed ?? values.from ?? '1', 0),
    seeds: wholeNumber('--seeds', values.seed ? '1' : (values.seeds ?? '200'), 1),
    every: wholeNumber('--every', values.every ?? '1', 1),
    traces: values.trace === true,
    shrinks: values['no-shrink'] !== true,
  }
}

function trace(cluster: Cluster): void {
  const print = (who: string, line: string | undefined): void => {
    if (line) console.log(`${(cluster.scheduler.nowMs / 1000).toFixed(4).padStart(9)}  ${who.padEnd(8)} ${line}`)
  }
  cluster.watchers.add((event) => print(event.node, lineOf(event)))
  cluster.wire.tap.onFrame = (link, message) => print(link.self, `-> ${link.peer} ${JSON.stringify(message, abridge)}`)
}

function abridge(_: string, value: unknown): unknown {
  if (value instanceof Uint8Array) return value.length
  if (value instanceof Map) return [...value].map(([key, inner]) => [key, inner])
  if (typeof value !== 'string' || !/^[0-9a-f]{12,}$/.test(value)) return value
  return value.length === 64 ? `${value.slice(0, 2)}/${value.slice(-3)}` : value.slice(0, 4)
}

function describe({ k, cores, borders, nodes }: Topology): string {
  const clients = [...borders, ...nodes].map(({ name, connect, group }) => {
    return `${name} (${[...connect, ...(group === undefined ? [] : [`group ${group}`])].join(', ')})`
  })
  return `${cores.join(', ')} with K = ${k}; ${clients.join(', ')}`
}

async function explain(plan: Plan, { guarantee }: Violation, { shrinks, traces }: Options): Promise<void> {
  const shrunk = shrinks ? await shrink(plan, guarantee) : plan
  const { history, violations } = await run(shrunk, traces ? trace : undefined)
  console.log(`Seed ${plan.seed} fails. ${shrunk.actions.length} of its ${plan.actions.length} actions show it, on`)
  console.log(describe(plan.topology))
  console.log(narrate(history, violations[0] as Violation))
  console.log(`Repeat it with: npm run sim -- --seed ${plan.seed}`)
}

async function main(options: Options): Promise<boolean> {
  const tally = new Tally()
  const startMs = performance.now()
  for (let done = 0; done < options.seeds; done++) {
    const plan = drawPlan(options.from + done * options.every)
    const { violations, counts } = await run(plan)
    if (violations[0]) {
      await explain(plan, violations[0], options)
      return false
    }
    if (options.traces) await run(plan, trace)
    tally.add(counts)
    if ((done + 1) % 500 === 0) console.log(`${done + 1} seeds`)
  }
  const seconds = ((performance.now() - startMs) / 1000).toFixed(0)
  console.log(`No violation in ${options.seeds} seeds from ${options.from}, in ${seconds} s. Reached:\n${tally}`)
  return true
}

const options = parseOrExit(parse, usage)
process.exitCode = (await main(options)) ? 0 : 1
