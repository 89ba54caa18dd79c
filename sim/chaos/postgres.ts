import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { randomBytes, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readdirSync } from 'node:fs'
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { createInterface } from 'node:readline'
import { promisify } from 'node:util'
import pg from 'pg'
import { deferred, ignore, Serial } from '../../src/base/async.ts'

const run = promisify(execFile)
const debianFolder = '/usr/lib/postgresql'
/** `immediate` is a crash: the next start replays the write-ahead log. */
const stopSignals = { fast: 'SIGINT', immediate: 'SIGQUIT' } as const

export type StopMode = keyof typeof stopSignals

interface Launch {
  readonly cwd: string
  readonly env: NodeJS.ProcessEnv
  readonly uid?: number
  readonly gid?: number
}

/** A PostgreSQL server on loopback, in a temporary folder of its own. */
export class TemporaryPostgres {
  readonly #binaries: string
  readonly #launch: Launch
  readonly #port: number
  readonly #password = randomBytes(12).toString('hex')
  readonly #steps = new Serial()
  #child: ChildProcess | undefined
  #databases = 0
  #isRemoved = false

  private constructor(binaries: string, launch: Launch, port: number) {
    this.#binaries = binaries
    this.#launch = launch
    this.#port = port
  }

  static async create(): Promise<TemporaryPostgres> {
    const [binaries, owner, port] = [findBinaries(), await findOwner(), await freePort()]
    const cwd = await mkdtemp(join(tmpdir(), 'colony-postgres-'))
    const server = new TemporaryPostgres(binaries, { cwd, env: { LC_ALL: 'C' }, ...owner }, port)
    try {
      await writeFile(join(cwd, 'password'), server.#password, { mode: 0o644 })
      if (owner) await chown(cwd, owner.uid, owner.gid)
      const options = ['--username=colony', '--pwfile=password', '--auth=scram-sha-256', '--encoding=UTF8', '--no-sync']
      await run(join(binaries, 'initdb'), ['--pgdata=data', ...options], server.#launch)
      await server.start()
      return server
    } catch (error) {
      await server.remove()
      throw error
    }
  }

  /** Resolves to the URL of an empty database. */
  async createDatabase(): Promise<string> {
    const name = `core${++this.#databases}`
    await query(this.#urlOf('postgres'), `CREATE DATABASE ${name}`)
    return this.#urlOf(name)
  }

  /** Resolves once it accepts connections. */
  start(): Promise<void> {
    return this.#steps.run(() => {
      if (this.#child || this.#isRemoved) return
      const settings = [`port=${this.#port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=']
      const args = ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])]
      const child = spawn(join(this.#binaries, 'postgres'), args, {
        ...this.#launch,
        stdio: ['ignore', 'ignore', 'pipe'],
      })
      const abandon = (): void => void child.kill(stopSignals.immediate)
      const ready = deferred()
      let log = ''
      this.#child = child
      process.once('exit', abandon)
      createInterface({ input: child.stderr }).on('line', (line) => {
        log = `${log}\n${line}`.slice(-2000)
        if (line.includes('ready to accept connections')) ready.resolve()
      })
      child.once('error', ready.reject).once('close', () => {
        this.#child = undefined
        process.off('exit', abandon)
        ready.reject(new Error(`PostgreSQL did not start:${log}`))
      })
      return ready.promise
    })
  }

  stop(mode: StopMode): Promise<void> {
    return this.#steps.run(async () => {
      if (this.#child?.kill(stopSignals[mode])) await once(this.#child, 'close')
    })
  }

  async remove(): Promise<void> {
    this.#isRemoved = true
    await this.stop('immediate')
    await rm(this.#launch.cwd, { recursive: true, force: true })
  }

  #urlOf(name: string): string {
    return `postgres://colony:${this.#password}@127.0.0.1:${this.#port}/${name}`
  }
}

/** Runs one statement on a connection of its own. */
export async function query(url: string, text: string): Promise<pg.QueryResultRow[]> {
  const client = new pg.Client(url).on('error', ignore)
  await client.connect()
  return (await client.query(text).finally(() => client.end())).rows
}

function findBinaries(): string {
  const versions = existsSync(debianFolder) ? readdirSync(debianFolder).sort((a, b) => Number(b) - Number(a)) : []
  const folders = [
    ...versions.map((version) => join(debianFolder, version, 'bin')),
    ...(process.env.PATH ?? '').split(delimiter),
  ]
  const found = folders.find((folder) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))))
  if (found === undefined) {
    throw new Error(`PostgreSQL is not in ${debianFolder} or on the PATH. Install it: apt-get install postgresql`)
  }
  return found
}

/** PostgreSQL refuses to run as root. */
async function findOwner(): Promise<{ readonly uid: number; readonly gid: number } | undefined> {
  if (process.getuid?.() !== 0) return undefined
  const id = async (flag: string): Promise<number> => Number((await run('id', [flag, 'postgres'])).stdout)
  return { uid: await id('-u'), gid: await id('-g') }
}

/** It lies below the range that the system hands out, so that no socket takes it while the server restarts. */
async function freePort(): Promise<number> {
  const port = randomInt(20_000, 30_000)
  const probe = createServer().listen(port, '127.0.0.1')
  try {
    await once(probe, 'listening')
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return freePort()
    throw error
  }
  await once(probe.close(), 'close')
  return port
}
