import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { type Deferred, deferred } from '../../src/base/async.ts'
import type { Event, Fact } from '../checker/history.ts'
import type { Commands, Report, Request, Setup } from './child.ts'

const script = fileURLToPath(new URL('child.ts', import.meta.url))

type Reply<Name extends keyof Commands> = Awaited<ReturnType<Commands[Name]>>

/** A host in a process of its own, which can be stopped, killed and started again on the same folder. */
export class Remote {
  readonly name: string
  readonly setup: Omit<Setup, 'run' | 'connect'>
  /** The addresses of its servers. */
  connect: readonly string[] = []
  /** What it said when it last started. */
  report!: Report
  /** Its own events, in order. Those of a process are added when it has ended. */
  readonly events: Event[] = []
  readonly #onCrash: (what: string) => void
  readonly #waiting = new Map<number, Deferred<unknown>>()
  #child: ChildProcess | undefined
  #runs = 0
  #requests = 0

  constructor(setup: Omit<Setup, 'run' | 'connect'>, onCrash: (what: string) => void) {
    this.name = setup.name
    this.setup = setup
    this.#onCrash = onCrash
  }

  async start(): Promise<void> {
    const setup: Setup = { ...this.setup, connect: this.connect, run: ++this.#runs }
    writeFileSync(setup.history, '')
    const child = fork(script, [JSON.stringify(setup)], { execArgv: ['--import', 'tsx'] })
    this.#child = child
    child.on('message', ({ id, value }: { id: number; value: unknown }) => {
      this.#waiting.get(id)?.resolve(value)
      this.#waiting.delete(id)
    })
    child.once('exit', (code, signal) => {
      if (this.#child !== child) return
      this.#child = undefined
      this.#onCrash(`${this.name} ended by itself, with ${signal ?? code}`)
    })
    this.report = (await this.#reply(0)) as Report
  }

  /** A request to a process that is killed first is never answered. */
  ask<Name extends keyof Commands>(command: Name, ...args: Parameters<Commands[Name]>): Promise<Reply<Name>> {
    const request: Request = { id: ++this.#requests, command, args }
    // A channel that has broken is reported by the exit.
    this.#child?.send(request, () => {})
    return this.#reply(request.id) as Promise<Reply<Name>>
  }

  signal(signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.#child?.kill(signal)
  }

  /** Ends the process with SIGKILL, and takes in its events. */
  async kill(): Promise<void> {
    const child = this.#child
    this.#child = undefined
    if (child === undefined) return
    child.kill('SIGKILL')
    await once(child, 'exit')
    this.#waiting.clear()
    // The last line is empty, or was cut short.
    const lines = readFileSync(this.setup.history, 'utf8').split('\n').slice(0, -1)
    rmSync(this.setup.history)
    for (const line of lines) this.events.push(JSON.parse(line))
  }

  eventOf(fact: Fact): Event {
    return { ...fact, node: this.name, atMs: Date.now() - this.setup.startMs }
  }

  #reply(id: number): Promise<unknown> {
    const reply = deferred<unknown>()
    this.#waiting.set(id, reply)
    return reply.promise
  }
}
