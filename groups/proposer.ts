import { type Deferred, deferred } from '../src/base/async.ts'
import { limits } from '../src/base/limits.ts'
import { covers } from '../src/causal/vector.ts'
import type { Mirror } from '../src/tree/mirror.ts'
import { encode } from '../src/wire/codec.ts'
import { type Envelope, sizeOf } from '../src/wire/envelope.ts'
import type { Deliveries } from './delivery.ts'
import type { GroupLog } from './log.ts'
import { batch, type Command } from './messages.ts'
import type { Ordering } from './ordering/ordering.ts'
import type { GroupState } from './state.ts'

export interface Submission {
  /** Resolves once the command has executed and its step is visible here. */
  readonly done: Promise<void>
  /** Takes the command back if it has never left this node, and says whether it did. */
  withdraw(): boolean
}

interface Queued {
  readonly command: Command
  readonly done: Deferred<void>
  wasProposed: boolean
}

/**
 * Fills this node's batches: with what its base and its tail have that the log lacks, and with the commands that it is given.
 * Whatever does not count, through a no-op or the end of an epoch, is proposed again. Every command may run twice.
 */
export class Proposer {
  readonly #mirror: Mirror
  readonly #log: GroupLog
  readonly #queue = new Set<Queued>()
  readonly #unfinished = new Set<Queued>()
  #inFlight: { readonly ordering: Ordering; readonly n: number; readonly items: readonly Queued[] } | undefined
  /** The log has every envelope of the tail up to this index. */
  #ordered = 0
  #isDue = false
  #failure: Error | undefined

  constructor(mirror: Mirror, log: GroupLog, deliveries: Deliveries) {
    this.#mirror = mirror
    this.#log = log
    log.counted.on((n) => {
      const items = this.#inFlight?.n === n ? this.#inFlight.items : []
      this.#inFlight = undefined
      for (const item of items) this.#queue.delete(item)
      if (items.length === 0) return
      deliveries.after(() => {
        for (const item of items) if (this.#unfinished.delete(item)) item.done.resolve()
      })
    })
    log.moved.on(() => this.wake())
  }

  submit(command: Command): Submission {
    const item: Queued = { command, done: deferred(), wasProposed: false }
    if (this.#failure) item.done.reject(this.#failure)
    this.#queue.add(item)
    this.#unfinished.add(item)
    this.wake()
    return {
      done: item.done.promise,
      withdraw: () => !item.wasProposed && this.#queue.delete(item) && this.#unfinished.delete(item),
    }
  }

  /** Proposes at the end of this turn, so that what is submitted together goes together. */
  wake(): void {
    if (this.#isDue) return
    this.#isDue = true
    Promise.resolve().then(() => {
      this.#isDue = false
      this.#propose()
    })
  }

  stop(cause: Error): void {
    this.#failure ??= cause
    for (const { done } of this.#unfinished) done.reject(cause)
  }

  #propose(): void {
    const { ordering, state } = this.#log
    if (ordering !== this.#inFlight?.ordering && ordering) this.#inFlight = undefined
    if (!ordering?.mayPropose || !ordering.hasMajority || state === undefined) return
    const { envelopes, room } = this.#unordered(state)
    const items = this.#take(room)
    const commands = items.map(({ command }) => command)
    const { base, baseTime } = this.#mirror
    const isAhead = !state.pausedBy && !covers(state.base, base)
    if (isAhead || envelopes.length > 0 || commands.some(({ type }) => type === 'certify')) {
      commands.unshift({ type: 'share', base, time: baseTime, envelopes })
    }
    if (commands.length === 0) return
    for (const item of items) item.wasProposed = true
    this.#inFlight = { ordering, items, n: this.#log.propose(ordering, encode(batch, commands)) }
  }

  /** The tail is in causal order, so the log gets each envelope after all that it depends on. */
  #unordered(state: GroupState): { envelopes: Envelope[]; room: number } {
    const envelopes: Envelope[] = []
    let room: number = limits.batchBytes
    for (const [index, envelope] of this.#mirror.tail.after(this.#ordered)) {
      if (room <= 0) break
      if (!state.has(envelope)) {
        envelopes.push(envelope)
        room -= sizeOf(envelope)
      } else if (envelopes.length === 0) this.#ordered = index
    }
    return { envelopes, room }
  }

  /** A group transaction depends on the whole tail, so it waits unless the batch had room for all of that. */
  #take(room: number): Queued[] {
    let left = room
    return [...this.#queue].filter(({ command }) => {
      if (command.type !== 'certify') return true
      const fits = left > 0
      left -= sizeOf(command.envelope)
      return fits
    })
  }
}
