import { setImmediate as nextTurn } from 'node:timers/promises'
import type { ColonyNode } from 'colony-edge'
import { Failure } from '../host/failure.ts'
import type { Channel } from '../model/channel.ts'
import type { Message } from '../model/message.ts'
import { checkCount, checkShown } from './checks.ts'

interface Subject {
  readonly name: string
  readonly node: ColonyNode
  readonly channel: Channel
}

/** Checks every value that one node shows of the channel, and a snapshot at each change. */
export class Observer {
  /** When each message first showed here. */
  readonly shownAtMs = new Map<string, number>()
  values = 0
  snapshots = 0
  readonly #subject: Subject
  readonly #fail: (error: unknown) => void
  readonly #reading = new Set<Promise<unknown>>()
  readonly #subscriptions: readonly (() => void)[]

  constructor(subject: Subject, fail: (error: unknown) => void) {
    this.#subject = subject
    this.#fail = fail
    const { node, channel } = subject
    // Either object changing alone is what the snapshots are there to catch, so both are followed.
    this.#subscriptions = [
      node.watch(
        (tx) => channel.history(tx),
        (messages) => this.#see(messages),
        { onError: fail },
      ),
      node.subscribe(channel.count, () => this.#checkSnapshot(), { onError: fail }),
    ]
  }

  /** Stops following the node, and waits for the snapshots that are being read. */
  async close(): Promise<void> {
    for (const unsubscribe of this.#subscriptions) unsubscribe()
    await Promise.all(this.#reading)
  }

  #see(messages: readonly Message[]): void {
    const nowMs = performance.now()
    this.values++
    this.#report(checkShown(messages, this.shownAtMs.keys()))
    for (const { id } of messages) if (!this.shownAtMs.has(id)) this.shownAtMs.set(id, nowMs)
    this.#checkSnapshot()
  }

  #checkSnapshot(): void {
    const { node, channel } = this.#subject
    const reading = node
      .transact(async (tx) => {
        const messages = await channel.history(tx)
        // Deliveries get a turn between the reads, so only a real snapshot keeps the two equal.
        await nextTurn()
        this.#report(checkCount(messages, await tx.read(channel.count)))
        this.snapshots++
      })
      .catch(this.#fail)
      .finally(() => this.#reading.delete(reading))
    this.#reading.add(reading)
  }

  #report(problems: readonly string[]): void {
    if (problems.length > 0) this.#fail(new Failure(`Violation on ${this.#subject.name}:`, problems))
  }
}
