import { Pump } from '../base/async.ts'
import { FullError } from '../base/errors.ts'
import { type BucketId, isAdmissionKey, type ObjectKey } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { HybridClock } from '../causal/time.ts'
import type { Vector, Version } from '../causal/vector.ts'
import type { Branch } from '../tree/branch.ts'
import { dotsOf, type Envelope, keysOf } from '../wire/envelope.ts'
import { catchUp } from './asking.ts'
import type { Lane } from './lane.ts'
import type { Checkpoint } from './objects/checkpoint.ts'
import type { Progress, Ticket } from './progress.ts'
import type { Effects, Sealer, Unsealed, Warrant } from './sealer.ts'

/**
 * Takes committed transactions to the tail. Sealing, signing and saving happen in a later turn, so a commit pays for
 * none of them, and those that commit in the meantime share an envelope and a disk write.
 */
export class Outbox {
  readonly lane: Lane
  readonly #branch: Branch
  readonly #sealer: Sealer
  readonly #progress: Progress
  readonly #clock: HybridClock
  readonly #flushes: Pump
  #pending: Unsealed[] = []
  #pendingBytes = 0
  #isLingering = false
  /** The transactions up to this one are to be sealed without more waiting. */
  #due = 0
  /** What the mirror shows, as one object until that changes. */
  #sight: Version | undefined

  constructor(branch: Branch, lane: Lane, sealer: Sealer, progress: Progress, onError: (error: unknown) => void) {
    this.#branch = branch
    this.lane = lane
    this.#sealer = sealer
    this.#progress = progress
    this.#clock = new HybridClock(branch.environment.clock, branch.checks.serverClock, branch.mirror.time)
    this.#flushes = new Pump(() => this.#flush(), onError)
    branch.mirror.revised.on(() => {
      this.#sight = undefined
    })
  }

  /** The transactions that are visible but may not be in the tail yet. */
  get pending(): readonly Unsealed[] {
    return this.#pending
  }

  isWriting(key: ObjectKey): boolean {
    return this.#pending.some(({ writes }) => writes.some((write) => write.key === key))
  }

  add(effects: Effects): { readonly ticket: Ticket; readonly transaction: Unsealed } {
    this.checkRoom(effects.bytes)
    const ticket = this.#progress.issue(this.lane)
    const time = this.#clock.next(this.#branch.mirror.time)
    const { writes, warrants, change, records, bytes } = effects
    // Spelt out, since a spread with further fields costs as much as an edit.
    const transaction = {
      writes,
      warrants,
      change,
      records,
      bytes,
      seq: ticket.seq,
      time,
      saw: this.#sightFor(effects),
    }
    this.#pending.push(transaction)
    this.#pendingBytes += bytes
    if (!this.#isLingering) this.#linger(this.#branch.environment.clock.elapsed() + timing.gatherMs)
    return { ticket, transaction }
  }

  /** Resolves once every transaction committed so far is saved. */
  async flush(): Promise<void> {
    await this.#progress.until({ lane: this.lane, seq: this.lane.committed }, 'saved')
  }

  /** Seals a transaction as the next of another lane, without committing it. It depends on all that is visible now. */
  async sealApart(lane: Lane, effects: Effects, sealer = this.#sealer): Promise<Envelope> {
    this.checkRoom(effects.bytes)
    await this.flush()
    return sealer.seal(lane, [
      { ...effects, seq: lane.committed + 1, time: this.#clock.next(this.#branch.mirror.time) },
    ])
  }

  sealCheckpoints(lane: Lane, checkpoints: ReadonlyMap<ObjectKey, Checkpoint>, base: Vector): Promise<Envelope> {
    return this.#sealer.sealCheckpoints(lane, checkpoints, base, this.#clock.next(this.#branch.mirror.time))
  }

  checkRoom(bytes: number): void {
    if (this.#branch.mirror.tail.bytes + this.#pendingBytes + bytes > limits.maxTailBytes) {
      throw new FullError(
        `This node holds ${limits.maxTailBytes} bytes of work that is not stable yet, which is its limit. Connect it to a server.`,
      )
    }
  }

  #sightFor({ warrants, change }: Effects): Version | undefined {
    let isStrict = false
    for (const bucket of warrants.keys()) isStrict ||= this.#sealer.isStrict(bucket)
    if (change || !isStrict) return undefined
    const { base, tail } = this.#branch.mirror
    this.#sight ??= { base, dots: new Map(tail.dots) }
    return this.#sight
  }

  /** An envelope costs each of its readers as much as dozens of transactions, so it waits for a turn that brings none. */
  #linger(untilMs: number, seen = 0): void {
    const { clock } = this.#branch.environment
    this.#isLingering = true
    clock.after(0, () => {
      const { committed } = this.lane
      const hasRoom = this.#pendingBytes < limits.sharedEnvelopeBytes && clock.elapsed() < untilMs
      if (committed > seen && hasRoom) return this.#linger(untilMs, committed)
      this.#isLingering = false
      this.#due = committed
      this.#flushes.request()
    })
  }

  async #flush(): Promise<void> {
    while (this.#pending[0] && this.#pending[0].seq <= this.#due) {
      const envelopes: Envelope[] = []
      let count = 0
      let bytes = 0
      while (count < this.#pending.length && bytes < limits.batchBytes) {
        const transactions = this.#sharing(count)
        if (narrows(transactions[0] as Unsealed)) {
          if (count > 0) break
          // It masks whatever this node has not seen, and a base may lag behind work that has long been stable.
          await catchUp(this.#branch)
        }
        const envelope = await this.#sealer.seal(this.lane, transactions)
        envelopes.push(envelope)
        count += transactions.length
        for (const transaction of transactions) bytes += transaction.bytes
        // The next envelope's key depends on the admission list as this one leaves it.
        if (keysOf(envelope).some(isAdmissionKey)) break
      }
      const writes = this.#pending.slice(0, count).flatMap(({ records = [] }) => records)
      await this.#branch.mirror.revise(() => ({ envelopes, writes }))
      this.#pending = this.#pending.slice(count)
      this.#pendingBytes -= bytes
      this.#progress.reach('saved', dotsOf(envelopes))
    }
  }

  /** The pending transactions from `start` on that can share one envelope. */
  #sharing(start: number): Unsealed[] {
    const taken: Unsealed[] = []
    const warrants = new Map<BucketId, Warrant>()
    const objects = new Set<ObjectKey>()
    let saw: Version | undefined
    let bytes = 0
    for (const next of this.#pending.slice(start, start + limits.maxEnvelopeTransactions)) {
      bytes += next.bytes
      saw ??= next.saw
      for (const { key } of next.writes) objects.add(key)
      const fits =
        bytes <= limits.sharedEnvelopeBytes &&
        objects.size <= limits.sharedEnvelopeObjects &&
        next.change === undefined &&
        (next.saw ?? saw) === saw &&
        agree(warrants, next.warrants)
      if (!fits && taken.length > 0) break
      taken.push(next)
      if (!fits) break
      for (const [bucket, warrant] of next.warrants) warrants.set(bucket, warrant)
    }
    return taken
  }
}

function narrows({ change }: Unsealed): boolean {
  return change !== undefined && 'narrows' in change && change.narrows === true
}

/** An envelope's writes in a bucket are masked together, so those under different rules must not share one. */
function agree(taken: ReadonlyMap<BucketId, Warrant>, next: ReadonlyMap<BucketId, Warrant>): boolean {
  for (const [bucket, { policy, claim }] of next) {
    const known = taken.get(bucket)
    if (known === undefined || (known.policy === policy && known.claim === claim)) continue
    if (known.policy !== policy || String(known.claim && [...known.claim]) !== String(claim && [...claim])) return false
  }
  return true
}
