import { EventEmitter, once } from 'node:events'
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
  readonly #changes = new EventEmitter().setMaxListeners(0)
  #isFetching = false
  #isDue = false

  constructor(subject: Subject, fail: (error: unknown) => void) {
    this.#subject = subject
    this.#fail = fail
    const { node, channel } = subject
    // Either object changing alone is what the snapshots are there to catch, so both are followed.
    this.#subscriptions = [
      node.watch(
        (tx) => Promise.all([channel.history(tx), tx.read(channel.count)]),
        ([messages, count]) => this.#see(messages, count),
        { onError: fail },
      ),
      node.subscribe(channel.count, () => this.#checkSnapshot(), { onError: fail }),
    ]
  }

  async untilShown(ids: readonly string[], signal: AbortSignal): Promise<void> {
    while (!ids.every((id) => this.shownAtMs.has(id))) await once(this.#changes, 'shown', { signal })
  }

  /** Stops following the node, and waits for the snapshots that are being read. */
  async close(): Promise<void> {
    for (const unsubscribe of this.#subscriptions) unsubscribe()
    while (this.#reading.size > 0) await Promise.all(this.#reading)
  }

  #see(messages: readonly Message[], count: number): void {
    const nowMs = performance.now()
    this.values++
    this.snapshots++
    this.#report([...checkShown(messages, this.shownAtMs.keys()), ...checkCount(messages, count)])
    for (const { id } of messages) if (!this.shownAtMs.has(id)) this.shownAtMs.set(id, nowMs)
    this.#changes.emit('shown')
  }

  /** Each snapshot fetches a missing page for itself, so the changes that come while one waits share the next. */
  #checkSnapshot(): void {
    this.#isDue = this.#isFetching
    if (this.#isFetching) return
    this.#isFetching = true
    const { node, channel } = this.#subject
    const reading = node
      .transact(async (tx) => {
        const messages = await channel.history(tx)
        this.#isFetching = false
        if (this.#isDue) this.#checkSnapshot()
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
