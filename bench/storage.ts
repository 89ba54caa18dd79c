import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import type { Commands, Setup } from './storage-host.ts'

// Whether disk, memory and the cost of a first read stay level from 100,000 updates to a million.

const totals = [100_000, 1_000_000]
const maxRatio = 2
/** Long enough for the last checkpoints to be made and pruned. */
const restMs = 3500
/** A store grows until checkpoints are due and then shrinks, about every 10,000 updates. The samples span two cycles. */
const samples = { count: 10, stepUpdates: 2300 }
/** LevelDB is not compacted before half of this has been written, so the size of a smaller store means nothing. */
const leastDiskBytes = 1e6

type Ask = <Name extends keyof Commands>(
  command: Name,
  ...args: Parameters<Commands[Name]>
) => Promise<Awaited<ReturnType<Commands[Name]>>>

const folder = await mkdtemp(join(tmpdir(), 'colony-storage-'))
const children: ChildProcess[] = []

/** It takes one request at a time. */
async function start(role: Setup['role'], server?: Ask): Promise<Ask> {
  const connect = (await server?.('introduce'))?.addresses ?? []
  const setup: Setup = { role, connect, dir: join(folder, `${children.length}`) }
  const script = fileURLToPath(new URL('storage-host.ts', import.meta.url))
  const child = fork(script, [JSON.stringify(setup)], { execArgv: ['--import', 'tsx', '--expose-gc'] })
  children.push(child)
  const crashed = once(child, 'exit').then(() => Promise.reject(new Error(`a ${role} ended by itself`)))
  await Promise.race([once(child, 'message'), crashed])
  return async (command, ...args) => {
    child.send({ command, args })
    return (await Promise.race([once(child, 'message'), crashed]))[0].value
  }
}

async function run(): Promise<Map<string, number[]>> {
  const core = await start('core')
  const border = await start('border', core)
  const keeper = await start('node', core)
  const bucket = await keeper('create')
  const admit = async (server: Ask): Promise<Ask> => {
    const node = await start('node', server)
    await keeper('grant', (await node('introduce')).id)
    await node('open', bucket)
    return node
  }
  const [writer, reader] = [await admit(core), await admit(border)]
  await reader('subscribe')
  const figures = new Map<string, number[]>()
  const note = (name: string, column: number, value: number): void => {
    const peaks = figures.get(name) ?? totals.map(() => 0)
    figures.set(name, peaks.with(column, Math.max(value, peaks[column] as number)))
  }
  for (const [column, total] of totals.entries()) {
    for (let left = samples.count - 1; left >= 0; left--) {
      const written = total - left * samples.stepUpdates
      const version = await writer('writeUpTo', written)
      await sleep(restMs)
      const newcomer = await admit(core)
      const [followed, opened] = [await reader('readAll', version), await newcomer('readAll', version)]
      await newcomer('close')
      if (followed.sum !== written / 2 || opened.sum !== written / 2) throw new Error('the counters are wrong')
      note('first read of all 100, ms', column, opened.tookMs)
      for (const [name, host] of Object.entries({ core, border, keeper, writer, reader })) {
        for (const [what, bytes] of Object.entries(await host('measure'))) {
          note(`${name} ${what}, MB`, column, Math.max(bytes, what === 'disk' ? leastDiskBytes : 0) / 1e6)
        }
      }
    }
    console.log(`${total} updates are stable`)
  }
  return figures
}

try {
  for (const [name, [early = 0, late = 0]] of await run()) {
    const columns = [early, late, late / early].map((value) => value.toFixed(2).padStart(9))
    console.log(`${name.padEnd(26)}${columns.join('')}${late > maxRatio * early ? '  over the target' : ''}`)
    if (late > maxRatio * early) process.exitCode = 1
  }
} finally {
  await Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'exit')))
  await rm(folder, { recursive: true, force: true })
}
