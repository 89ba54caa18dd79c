import type { Event, Of } from './history.ts'
import { maskableIn } from './masking.ts'

/** A set of transactions, one bit each. */
export type Bits = bigint

/** A transaction, a read, or one value of a subscription. */
export interface Call {
  readonly id: string
  readonly node: string
  readonly begin: Of<'begin'> | undefined
  /** 0 if it writes nothing. */
  readonly bit: Bits
  readonly reads: { readonly event: Of<'read'>; readonly bits: Bits }[]
  readonly stages: Set<string>
  /** What its node had shown before it began, less what a crash was allowed to take. */
  shownBefore: Bits
  /** The other transactions in its reads. */
  seen: Bits
  end: Of<'end'> | undefined
  /** Its node's process ended before it did. */
  wasCut: boolean
}

/** Who had seen what, worked out from a history alone. */
export class Graph {
  readonly calls = new Map<string, Call>()
  readonly transactions: Call[] = []
  /** Per node, what it must still show at the end. */
  readonly shown = new Map<string, Bits>()
  readonly maskable: Bits
  readonly #writers = new Map<number, Bits>()
  readonly #closures = new Map<Call, Bits>()

  constructor(history: readonly Event[]) {
    for (const event of history) if (event.type === 'begin') this.#add(event.id, event.node, event)
    const running = new Map<string, Call[]>()
    for (const event of history) {
      const own = running.get(event.node) ?? []
      running.set(event.node, event.type === 'stop' ? [] : own)
      this.#follow(event, own)
    }
    this.maskable = maskableIn(history, this)
  }

  writersOf(object: number): Bits {
    return this.#writers.get(object) ?? 0n
  }

  /** The highest first. */
  *members(bits: Bits): Generator<Call> {
    const digits = bits.toString(2)
    for (let place = digits.indexOf('1'); place !== -1; place = digits.indexOf('1', place + 1)) {
      yield this.transactions[digits.length - 1 - place] as Call
    }
  }

  /** These transactions, all that their authors had seen, and so on. */
  withPast(bits: Bits): Bits {
    let all = 0n
    for (const transaction of this.members(bits)) if (!(all & transaction.bit)) all |= this.#closureOf(transaction)
    return all
  }

  #bitsOf(log: readonly string[]): Bits {
    return log.reduce((all, id) => all | (this.calls.get(id)?.bit ?? 0n), 0n)
  }

  #closureOf(transaction: Call): Bits {
    if (!this.#closures.has(transaction)) {
      // Set first, so that a history with a cycle ends too.
      this.#closures.set(transaction, transaction.bit)
      this.#closures.set(transaction, transaction.bit | this.withPast(transaction.shownBefore | transaction.seen))
    }
    return this.#closures.get(transaction) as Bits
  }

  #add(id: string, node: string, begin: Of<'begin'> | undefined): Call {
    const bit =
      begin && (begin.writes.length > 0 || begin.revokes || begin.rights) ? 1n << BigInt(this.transactions.length) : 0n
    const shownBefore = this.shown.get(node) ?? 0n
    const blank = { reads: [], stages: new Set<string>(), seen: 0n, end: undefined, wasCut: false }
    const call: Call = { id, node, begin, bit, shownBefore, ...blank }
    this.calls.set(id, call)
    if (bit) this.transactions.push(call)
    for (const object of begin?.writes ?? []) this.#writers.set(object, this.writersOf(object) | bit)
    return call
  }

  /** `running` has the calls that the node's present process has begun. */
  #follow(event: Event, running: Call[]): void {
    const { node } = event
    const shown = this.shown.get(node) ?? 0n
    const known = 'id' in event && event.id !== undefined ? this.calls.get(event.id) : undefined
    if (event.type === 'read') {
      const call = known ?? this.#add(event.id, node, undefined)
      const bits = this.#bitsOf(event.log) & ~call.bit
      call.reads.push({ event, bits })
      call.seen |= bits
      this.shown.set(node, shown | bits)
    } else if (event.type === 'reached') this.shown.set(node, shown | this.#bitsOf(event.log))
    else if (event.type === 'stop') {
      for (const call of running) {
        call.wasCut = call.end === undefined
        if (event.how === 'closed' && call.end?.outcome === 'committed') call.stages.add('saved')
      }
      const unsaved = running.reduce((all, { bit, stages }) => (stages.size === 0 ? all | bit : all), 0n)
      this.shown.set(node, shown & ~unsaved)
    } else if (known) {
      if (event.type === 'begin') {
        known.shownBefore = shown
        running.push(known)
      }
      if (event.type === 'stage') known.stages.add(event.stage)
      if (event.type === 'end') known.end = event
      const shows = event.type === 'ordered' || (event.type === 'end' && event.outcome === 'committed')
      if (shows) this.shown.set(node, shown | known.bit)
    }
  }
}
