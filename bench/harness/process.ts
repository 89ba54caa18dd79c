import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

type Commands = Record<string, (...args: never[]) => unknown>

type Remote<C extends Commands> = {
  [Name in keyof C]: (...args: Parameters<C[Name]>) => Promise<Awaited<ReturnType<C[Name]>>>
}

interface Usage {
  readonly cpuMs: number
  /** After a collection, with what is held outside the heap. */
  readonly heapBytes: number
  readonly rssBytes: number
}

/** A program that has called `serve`, in a process of its own. It ends with the process that started it. */
export interface Child<C extends Commands> {
  readonly ask: Remote<C & { usage: typeof usage }>
  kill(): Promise<void>
}

interface Request {
  readonly id: number
  readonly name: string
  readonly args: never[]
}

interface Reply {
  readonly id: number
  readonly value?: unknown
  readonly failure?: string
}

/** The variable that names the folder in which every process of a run keeps its stores. */
const folderVariable = 'COLONY_BENCH_FOLDER'

/** Runs `work` with a temporary folder for `newFolder` to use, in this process and in all that it starts. */
export async function withFolder(work: () => Promise<void>): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'colony-bench-'))
  process.env[folderVariable] = folder
  await work().finally(() => rm(folder, { recursive: true, force: true, maxRetries: 10 }))
}

export function newFolder(): string {
  return mkdtempSync(join(process.env[folderVariable] as string, 'store-'))
}

/** `path` starts at `bench/`. Its compiled form is run, since `tsx` would slow the code down. */
export async function spawn<C extends Commands>(path: string): Promise<Child<C>> {
  const script = fileURLToPath(new URL(`../${path.replace(/ts$/, 'js')}`, import.meta.url))
  const child = fork(script, { execArgv: ['--expose-gc'], serialization: 'advanced' })
  const exited = once(child, 'exit')
  const ended = exited.then(() => Promise.reject(new Error(`${path} has ended`)))
  const waiting = new Map<number, (reply: Reply) => void>()
  let lastId = 0
  await Promise.race([once(child, 'message'), ended])
  child.on('message', (reply: Reply) => waiting.get(reply.id)?.(reply))
  const call = async (name: string, args: unknown[]): Promise<unknown> => {
    const id = ++lastId
    const replied = new Promise<Reply>((resolve) => waiting.set(id, resolve))
    child.send({ id, name, args }, () => {})
    const { value, failure } = await Promise.race([replied, ended]).finally(() => waiting.delete(id))
    if (failure !== undefined) throw new Error(`${name} failed in ${path}: ${failure}`)
    return value
  }
  const get =
    (_: object, name: string) =>
    (...args: unknown[]): Promise<unknown> =>
      call(name, args)
  return {
    ask: new Proxy({}, { get }) as Child<C>['ask'],
    async kill() {
      child.kill('SIGKILL')
      await exited
    },
  }
}

/** Gives `use` a new process, so that no trial finds another's heap or compiled code. */
export async function inProcess<C extends Commands, T>(
  path: string,
  use: (ask: Child<C>['ask']) => Promise<T>,
): Promise<T> {
  const child = await spawn<C>(path)
  try {
    return await use(child.ask)
  } finally {
    await child.kill()
  }
}

export function serve(commands: Commands): void {
  const all: Commands = { ...commands, usage }
  process.on('message', async ({ id, name, args }: Request) => {
    try {
      process.send?.({ id, value: await all[name]?.(...args) })
    } catch (error) {
      process.send?.({ id, failure: (error as Error).stack ?? String(error) })
    }
  })
  process.on('disconnect', () => process.exit())
  process.send?.({})
}

/** The collection that it makes counts towards the next call's `cpuMs`, unless `collects` is false. */
export function usage(collects = true): Usage {
  const { user, system } = process.cpuUsage()
  if (collects) globalThis.gc?.()
  const { heapUsed, external, rss } = process.memoryUsage()
  return { cpuMs: (user + system) / 1000, heapBytes: heapUsed + external, rssBytes: rss }
}
