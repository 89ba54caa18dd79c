import { setTimeout as sleep } from 'node:timers/promises'
import { type Child, spawn, withFolder } from './harness/process.ts'
import type { Commands, Role } from './hosts/storage.ts'

// Whether disk, memory and the cost of a first read stay level from 100,000 updates to a million.

const totals = [100_000, 1_000_000]
const maxRatio = 2
/** Long enough for the last checkpoints to be made and pruned. */
const restMs = 3500
/** A store grows until checkpoints are due and then shrinks, about every 10,000 updates. The samples span two cycles. */
const samples = { count: 10, stepUpdates: 2300 }
/** LevelDB is not compacted before half of this has been written, so the size of a smaller store means nothing. */
const leastDiskBytes = 1e6

type Host = Child<Commands> & Awaited<ReturnType<Commands['start']>>

const children: Child<Commands>[] = []

async function start(role: Role, server?: Host): Promise<Host> {
  const child = await spawn<Commands>('hosts/storage.ts')
  children.push(child)
  return { ...child, ...(await child.ask.start(role, server?.addresses ?? [])) }
}

async function run(): Promise<Map<string, number[]>> {
  const core = await start('core')
  const border = await start('border', core)
  const keeper = await start('node', core)
  const bucket = await keeper.ask.create()
  const admit = async (server: Host): Promise<Host> => {
    const node = await start('node', server)
    await keeper.ask.grant(node.id)
    await node.ask.open(bucket)
    return node
  }
  const [writer, reader] = [await admit(core), await admit(border)]
  await reader.ask.subscribe()
  const figures = new Map<string, number[]>()
  const note = (name: string, column: number, value: number): void => {
    const peaks = figures.get(name) ?? totals.map(() => 0)
    figures.set(name, peaks.with(column, Math.max(value, peaks[column] as number)))
  }
  for (const [column, total] of totals.entries()) {
    for (let left = samples.count - 1; left >= 0; left--) {
      const written = total - left * samples.stepUpdates
      const version = await writer.ask.writeUpTo(written)
      await sleep(restMs)
      const newcomer = await admit(core)
      const [followed, opened] = [await reader.ask.readAll(version), await newcomer.ask.readAll(version)]
      await newcomer.kill()
      if (followed.sum !== written / 2 || opened.sum !== written / 2) throw new Error('the counters are wrong')
      note('first read of all 100, ms', column, opened.tookMs)
      for (const [name, { ask }] of Object.entries({ core, border, keeper, writer, reader })) {
        for (const [what, bytes] of Object.entries(await ask.measure())) {
          note(`${name} ${what}, MB`, column, Math.max(bytes, what === 'disk' ? leastDiskBytes : 0) / 1e6)
        }
      }
    }
    console.log(`${total} updates are stable`)
  }
  return figures
}

await withFolder(async () => {
  const figures = await run().finally(() => Promise.all(children.map((child) => child.kill())))
  for (const [name, [early = 0, late = 0]] of figures) {
    const columns = [early, late, late / early].map((value) => value.toFixed(2).padStart(9))
    console.log(`${name.padEnd(26)}${columns.join('')}${late > maxRatio * early ? '  over the target' : ''}`)
    if (late > maxRatio * early) process.exitCode = 1
  }
})
