import { getOrCreate } from '../../src/base/collections.ts'
import { limits, timing } from '../../src/base/limits.ts'
import { nextStep } from './execution.ts'
import {
  type Frontier,
  type InstanceId,
  type Message,
  merge,
  type OrderingMessage,
  type Step,
  type Value,
  type Vote,
} from './messages.ts'
import { Round } from './round.ts'
import { answer, noVote } from './voter.ts'

/** Members are numbered by their place in the roster, and the first few vote. */
interface Seating {
  readonly self: number
  readonly members: number
  readonly isAlive: (member: number) => boolean
}

/** What a member must still know after a restart, beside its votes. */
export interface Standing {
  readonly executed: Frontier
  /** The number of its last instance. It must never give that to another batch. */
  readonly proposed: number
}

/** What to save, and then what to send. A message to the member itself is sent like any other. */
export interface Output {
  readonly standing: Standing | undefined
  /** A vote that is absent is to be deleted. */
  readonly votes: readonly (InstanceId & { readonly vote: Vote | undefined })[]
  readonly messages: readonly { readonly to: readonly number[]; readonly message: OrderingMessage }[]
}

interface Instance {
  vote: Vote
  committed?: { readonly value: Value | undefined }
  round?: Round | undefined
  highestBallot: number
  /** Since it was first heard of, or since somebody last began to recover it. */
  waitedMs: number
  recoveries: number
}

export function votersAmong(members: number): number[] {
  return Array.from({ length: Math.min(members, limits.maxVoters) }, (_, member) => member)
}

/**
 * One member's part in one epoch of EPaxos, with every command interfering and a unanimous fast path.
 * It does no I/O: messages and ticks go in, and `take` says what to save before what to send.
 */
export class Ordering {
  readonly #seating: Seating
  readonly #voters: readonly number[]
  readonly #everyone: readonly number[]
  /** Per owner, the instances that are not executed. */
  readonly #instances: Map<number, Instance>[]
  #executed: Frontier
  #proposed: number
  #known: number[]
  #isStandingSaved = true
  #votes: Output['votes'][number][] = []
  #messages: Output['messages'][number][] = []

  constructor(seating: Seating, standing?: Standing, votes: Output['votes'] = []) {
    this.#seating = seating
    this.#voters = votersAmong(seating.members)
    this.#everyone = Array.from({ length: seating.members }, (_, member) => member)
    this.#instances = this.#everyone.map(() => new Map())
    this.#executed = standing?.executed ?? this.#everyone.map(() => 0)
    this.#proposed = standing?.proposed ?? 0
    this.#known = this.#executed.with(seating.self, Math.max(this.#proposed, this.#executed[seating.self] ?? 0))
    for (const { owner, n, vote = noVote } of votes) this.#instance({ owner, n }).vote = vote
  }

  get executed(): Frontier {
    return this.#executed
  }

  /** A member proposes only when its last batch has executed. That batches under load, and bounds dependency cycles. */
  get mayPropose(): boolean {
    return (this.#executed[this.#seating.self] ?? 0) >= this.#proposed
  }

  get hasMajority(): boolean {
    return this.#voters.filter(this.#seating.isAlive).length * 2 > this.#voters.length
  }

  /** Returns the number of the new instance. If that becomes a no-op, the caller proposes the batch again. */
  propose(batch: Uint8Array): number {
    const owner = this.#seating.self
    const n = (this.#executed[owner] ?? 0) + 1
    this.#proposed = n
    this.#isStandingSaved = false
    this.#begin({ type: 'preAccept', owner, n, value: { batch, deps: this.#known.with(owner, n - 1) } })
    return n
  }

  /** An instance that is executed here is not answered for. Whoever asks about it catches up from the log. */
  receive(from: number, message: OrderingMessage): void {
    const ahead = message.n - (this.#executed[message.owner] ?? Number.POSITIVE_INFINITY)
    if (ahead < 1 || ahead > limits.maxInstancesAhead) return
    const instance = this.#instance(message)
    switch (message.type) {
      case 'preAccept':
      case 'prepare':
      case 'accept':
        this.#vote(from, message, instance)
        break
      case 'commit':
        this.#commit(instance, message.value)
        break
      case 'outbid':
        instance.highestBallot = Math.max(instance.highestBallot, message.promised)
        break
      default:
        instance.round?.record(from, message)
        this.#press(instance)
    }
  }

  /** Call it every `timing.groupTickMs`. It gives up on the fast path, and recovers instances that block. */
  tick(): void {
    if (!this.hasMajority) return
    for (const owner of this.#everyone) {
      const executed = this.#executed[owner] ?? 0
      for (let n = executed + 1; n <= Math.min(this.#known[owner] ?? 0, executed + limits.maxInstancesAhead); n++) {
        const instance = this.#instance({ owner, n })
        if (instance.committed) continue
        instance.waitedMs += timing.groupTickMs
        this.#press(instance)
        if (!instance.committed && instance.waitedMs > this.#patienceMs(owner, instance))
          this.#recover({ owner, n }, instance)
      }
    }
  }

  /** The next step, which the caller passes to `markExecuted` if it takes it. */
  nextStep(): Step | undefined {
    const committed = (owner: number, n: number): Instance['committed'] => this.#instances[owner]?.get(n)?.committed
    const isNoOp = (owner: number, n: number): boolean =>
      committed(owner, n) !== undefined && !committed(owner, n)?.value
    const skipped = this.#executed.map((executed, owner) => {
      let n = executed
      while (isNoOp(owner, n + 1)) n++
      return n
    })
    this.markExecuted(skipped)
    return nextStep(this.#executed, committed)
  }

  markExecuted(frontier: Frontier): void {
    if (frontier.every((n, owner) => n <= (this.#executed[owner] ?? n))) return
    this.#executed = merge(this.#executed, frontier)
    this.#known = merge(this.#known, frontier)
    this.#isStandingSaved = false
    for (const [owner, instances] of this.#instances.entries()) {
      for (const [n, { vote }] of instances) {
        if (n > (this.#executed[owner] ?? 0)) continue
        instances.delete(n)
        if (vote !== noVote) this.#votes.push({ owner, n, vote: undefined })
      }
    }
  }

  /** Forgets every vote, for an epoch that has ended. */
  end(): void {
    this.markExecuted(this.#known)
  }

  take(): Output {
    const standing = this.#isStandingSaved ? undefined : { executed: this.#executed, proposed: this.#proposed }
    const output = { standing, votes: this.#votes, messages: this.#messages }
    this.#isStandingSaved = true
    this.#votes = []
    this.#messages = []
    return output
  }

  #instance({ owner, n }: InstanceId): Instance {
    this.#known[owner] = Math.max(this.#known[owner] ?? 0, n)
    const instances = this.#instances[owner] as Map<number, Instance>
    return getOrCreate(instances, n, () => ({ vote: noVote, highestBallot: 0, waitedMs: 0, recoveries: 0 }))
  }

  #vote(from: number, request: Message<'preAccept' | 'prepare' | 'accept'>, instance: Instance): void {
    const { owner, n } = request
    if (instance.committed) {
      this.#messages.push({ to: [from], message: { type: 'commit', owner, n, value: instance.committed.value } })
    } else if (this.#voters.includes(this.#seating.self)) {
      const { vote, reply } = answer(instance.vote, request, this.#known)
      // Somebody is recovering it, and is given time to finish.
      if (vote.promised > instance.vote.promised) instance.waitedMs = 0
      if (vote !== instance.vote) this.#votes.push({ owner, n, vote })
      instance.vote = vote
      this.#messages.push({ to: [from], message: reply })
    }
  }

  #commit(instance: Instance, value: Value | undefined): void {
    instance.committed ??= { value }
    instance.round = undefined
    this.#known = merge(this.#known, value?.deps ?? [])
  }

  #begin(request: Message<'preAccept' | 'prepare'>): void {
    const [{ self }, instance] = [this.#seating, this.#instance(request)]
    instance.round = new Round(request, this.#voters)
    // Its own vote is so saved in the same write as its proposal.
    const isAtOnce = request.type === 'preAccept'
    this.#messages.push({ to: this.#voters.filter((voter) => !isAtOnce || voter !== self), message: request })
    if (isAtOnce) this.#vote(self, request, instance)
  }

  #press(instance: Instance): void {
    const next = instance.round?.next((voter) => this.#seating.isAlive(voter) && instance.waitedMs <= timing.fastPathMs)
    if (next === undefined) return
    if (next.type === 'commit') this.#commit(instance, next.value)
    const to = next.type === 'commit' ? this.#everyone.filter((member) => member !== this.#seating.self) : this.#voters
    this.#messages.push({ to, message: next })
  }

  /** Members wait for different times, and longer after each try, so that recoveries stop outbidding each other. */
  #patienceMs(owner: number, { recoveries }: Instance): number {
    const { self, isAlive } = this.#seating
    const turnMs = owner === self ? 0 : (1 + this.#everyone.slice(0, self).filter(isAlive).length) * timing.groupTickMs
    const isAbandoned = !isAlive(owner) && recoveries === 0
    return turnMs + (isAbandoned ? 0 : Math.min(timing.maxRecoverMs, timing.recoverMs * 2 ** recoveries))
  }

  #recover(id: InstanceId, instance: Instance): void {
    const highest = Math.max(instance.highestBallot, instance.vote.promised)
    const ballot = (Math.floor(highest / limits.maxMembers) + 1) * limits.maxMembers + this.#seating.self
    instance.highestBallot = ballot
    instance.waitedMs = 0
    instance.recoveries++
    this.#begin({ type: 'prepare', ...id, ballot })
  }
}
