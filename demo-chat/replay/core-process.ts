import { type ChildProcess, fork } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import type { CoreStatus } from 'colony-edge/server'
import { Failure } from '../host/failure.ts'
import type { CoreReply, CoreRequest } from './core-child.ts'

const script = fileURLToPath(new URL('core-child.ts', import.meta.url))
const packageFolder = fileURLToPath(new URL('../..', import.meta.url))
const closeMs = 5000
const keptErrorChars = 4000

interface Run {
  readonly child: ChildProcess
  readonly ended: Promise<unknown>
  isEnding: boolean
}

/** A core in a process of its own, which can be killed and started again on the same folder. */
export class CoreProcess {
  readonly name: string
  readonly dir: string
  addresses: readonly string[] = []
  readonly #onCrash: (failure: Failure) => void
  readonly #waiting = new Map<number, (reply: CoreReply) => void>()
  #requests = 0
  #run: Run | undefined
  #isClosed = false

  /** A request to a process that crashes is never answered; `onCrash` is called instead. */
  constructor(name: string, dir: string, onCrash: (failure: Failure) => void) {
    this.name = name
    this.dir = dir
    this.#onCrash = onCrash
  }

  async start(): Promise<void> {
    if (this.#isClosed) throw new Failure(`${this.name} cannot start after it was closed.`)
    const child = fork(script, [this.dir], {
      cwd: packageFolder,
      execArgv: ['--import', 'tsx'],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    })
    let errors = ''
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      errors = (errors + text).slice(-keptErrorChars)
    })
    const ended = new Promise((resolve) => {
      child.once('exit', resolve)
      // A process that could not be spawned does not exit.
      child.on('error', (error) => child.pid === undefined && resolve(error))
    })
    const run: Run = { child, ended, isEnding: false }
    this.#run = run
    ended.then((cause) => {
      if (run.isEnding && (cause === 0 || child.killed)) return
      this.#onCrash(
        new Failure(`${this.name} ended by itself (${child.signalCode ?? cause}).`, errors.match(/.+/g) ?? []),
      )
    })
    child.on('message', (reply: CoreReply) => {
      this.#waiting.get(reply.id)?.(reply)
      this.#waiting.delete(reply.id)
    })
    this.addresses = (await this.#ask({})).addresses
  }

  async addPeer(peer: CoreProcess): Promise<void> {
    await this.#ask({ addPeer: peer.addresses })
  }

  async status(): Promise<CoreStatus> {
    return (await this.#ask({})).status
  }

  kill(): Promise<void> {
    return this.#end((child) => child.kill('SIGKILL'))
  }

  /** Asks the core to stop, and kills it if it does not. */
  async close(): Promise<void> {
    this.#isClosed = true
    const timer = setTimeout(() => this.kill(), closeMs)
    await this.#end((child) => child.connected && child.disconnect())
    clearTimeout(timer)
  }

  async #end(end: (child: ChildProcess) => void): Promise<void> {
    if (this.#run === undefined) return
    this.#run.isEnding = true
    end(this.#run.child)
    await this.#run.ended
  }

  #ask(body: Omit<CoreRequest, 'id'>): Promise<CoreReply> {
    const request: CoreRequest = { ...body, id: this.#requests++ }
    return new Promise((resolve) => {
      this.#waiting.set(request.id, resolve)
      this.#run?.child.send(request)
    })
  }
}
