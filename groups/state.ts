import type { ObjectKey, Origin } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import { maxTime, mayFollow } from '../src/causal/time.ts'
import { at, covers, type Dots, join, raise, raiseAll, type Vector, zero } from '../src/causal/vector.ts'
import type { Verifier } from '../src/policy/verifier.ts'
import { tryDecode } from '../src/wire/codec.ts'
import { type Envelope, isWhole } from '../src/wire/envelope.ts'
import type { Advance } from '../src/wire/tree-messages.ts'
import { Certifier } from './certifier.ts'
import { isVouchedFor } from './credential.ts'
import { batch, type Command, type Member, type Seat, type Snapshot } from './messages.ts'
import type { Step } from './ordering/messages.ts'

/** What a step does to each member's mirror. */
export type Effect =
  | {
      readonly type: 'share'
      readonly base: Vector
      readonly time: number
      /** Newly ordered. */
      readonly envelopes: Envelope[]
    }
  | { readonly type: 'advance'; readonly advance: Advance }
  | { readonly type: 'attach' }

interface Applied {
  readonly effects: readonly Effect[]
  /** The instances that counted. Those after a change of members did not, and are proposed again. */
  readonly counted: Step
}

export function foundedBy(founder: Member): Snapshot {
  return {
    position: 1,
    transactions: 0,
    epoch: 1,
    members: [founder],
    base: zero,
    time: 0,
    latest: 0,
    ordered: zero,
    covered: zero,
    feed: undefined,
    fed: [],
    home: { servers: [], position: 0 },
    pausedBy: undefined,
    writes: [],
    forgotten: 0,
  }
}

/** The group's replicated state: a function of its log alone, so it is the same at every member. */
export class GroupState {
  /** How many steps the log has. */
  position: number
  /** How many transactions those have ordered. */
  transactions: number
  epoch: number
  /** By seniority. */
  members: readonly Member[]
  base: Vector
  time: number
  latest: number
  feed: Snapshot['feed']
  home: Snapshot['home']
  pausedBy: Seat | undefined
  readonly #verifier: Verifier
  readonly #certifier: Certifier
  readonly #ordered: Map<Origin, number>
  readonly #covered: Map<Origin, number>
  readonly #uncovered: Map<Origin, number>
  #fed: Set<ObjectKey>

  constructor(snapshot: Snapshot, verifier: Verifier) {
    this.position = snapshot.position
    this.transactions = snapshot.transactions
    this.epoch = snapshot.epoch
    this.members = snapshot.members
    this.base = snapshot.base
    this.time = snapshot.time
    this.latest = snapshot.latest
    this.feed = snapshot.feed
    this.home = snapshot.home
    this.pausedBy = snapshot.pausedBy
    this.#verifier = verifier
    this.#certifier = new Certifier(snapshot.writes, snapshot.forgotten)
    this.#ordered = new Map(snapshot.ordered)
    this.#covered = new Map(snapshot.covered)
    this.#uncovered = new Map([...snapshot.ordered].filter(([origin, seq]) => seq > at(snapshot.covered, origin)))
    this.#fed = new Set(snapshot.fed)
  }

  /** The dots that are in the log, or under the base. */
  get ordered(): Dots {
    return this.#ordered
  }

  /** The highest ordered dot of each origin that the base is not known to cover. */
  get uncovered(): Dots {
    return this.#uncovered
  }

  get fed(): ReadonlySet<ObjectKey> {
    return this.#fed
  }

  has({ origin, last }: Envelope): boolean {
    return last <= at(this.#ordered, origin)
  }

  /** Those of a snapshot's dots that its certification can turn on. A long offline game has many thousands of others. */
  narrow(seen: Dots, envelope: Envelope, position: number): Dots {
    const rivals = this.#certifier.writersSince(envelope, position)
    return new Map([...seen].filter(([origin, seq]) => seq > at(this.#ordered, origin) || rivals.has(origin)))
  }

  /** The member's place in the roster, or -1. */
  placeOf(seat: Seat): number {
    return this.members.findIndex((member) => member.seat === seat)
  }

  snapshot(): Snapshot {
    const { writes, forgotten } = this.#certifier
    const [ordered, covered] = [new Map(this.#ordered), new Map(this.#covered)]
    return { ...this, ordered, covered, fed: [...this.#fed], writes, forgotten }
  }

  apply(step: Step): Applied {
    const { members } = this
    const effects: Effect[] = []
    const counted: Step[number][] = []
    // The first batch wins a conflict, so the members take turns to come first.
    const turnOf = ({ owner }: Step[number]): number => (owner + this.position) % members.length
    this.position++
    for (const instance of step.toSorted((a, b) => turnOf(a) - turnOf(b))) {
      const proposer = members[instance.owner]
      counted.push(instance)
      for (const command of tryDecode(batch, instance.batch) ?? [])
        if (proposer) this.#run(command, proposer.seat, effects)
      if (this.members === members) continue
      this.epoch++
      // Nobody else may know that the pause was meant to end.
      if (this.pausedBy && this.placeOf(this.pausedBy) === -1) this.pausedBy = undefined
      break
    }
    return { effects, counted }
  }

  #run(command: Command, proposer: Seat, effects: Effect[]): void {
    switch (command.type) {
      case 'share':
        this.#share(command.envelopes, command.base, command.time, effects)
        break
      case 'certify':
        if (this.#certifier.passes(command.envelope, command.position, command.seen))
          this.#share([command.envelope], zero, 0, effects)
        break
      case 'attach':
        this.feed = { seat: proposer, id: command.feed }
        this.#fed = new Set()
        effects.push({ type: 'attach' })
        break
      case 'advance':
        if (command.feed === this.feed?.id && proposer === this.feed.seat) this.#advance(command.advance, effects)
        break
      case 'admit':
        this.#admit(command.member)
        break
      case 'migrate':
        this.home = { servers: command.servers, position: this.position }
        this.feed = undefined
        break
      case 'pause':
        this.pausedBy = command.isPaused ? proposer : undefined
        break
      case 'remove':
        if (this.placeOf(command.seat) !== -1) this.members = this.members.filter(({ seat }) => seat !== command.seat)
    }
  }

  #share(offered: readonly Envelope[], base: Vector, time: number, effects: Effect[]): void {
    if (!this.#raiseBase(base, time)) return
    const last = effects.at(-1)
    const envelopes = last?.type === 'share' ? last.envelopes : []
    if (last?.type === 'share') effects.pop()
    for (const envelope of offered) {
      if (
        this.has(envelope) ||
        !covers(this.base, envelope.base) ||
        !mayFollow(this.latest, envelope.time) ||
        !isWhole(envelope) ||
        !this.#verifier.isGenuine(envelope)
      )
        continue
      this.latest = Math.max(this.latest, envelope.time)
      if (!envelope.isCheckpoint) this.transactions += envelope.last - envelope.first + 1
      this.#ordered.set(envelope.origin, envelope.last)
      this.#uncovered.set(envelope.origin, envelope.last)
      this.#certifier.record(envelope, this.position)
      envelopes.push(envelope)
    }
    effects.push({ type: 'share', base: this.base, time: this.time, envelopes })
  }

  #advance(advance: Advance, effects: Effect[]): void {
    const isGenuine = advance.entries.every(({ envelope }) => this.#verifier.isGenuine(envelope))
    if (this.pausedBy || !isGenuine || !this.#raiseBase(advance.to, advance.time)) {
      // Later advances would build on this one. Ending the feed makes a sync point start afresh.
      this.feed = undefined
      return
    }
    for (const { envelope } of advance.entries) if (!this.has(envelope)) this.#certifier.record(envelope, this.position)
    raiseAll(this.#covered, advance.covered)
    for (const [origin, seq] of advance.covered) {
      raise(this.#ordered, origin, seq)
      if (at(this.#ordered, origin) === seq) this.#uncovered.delete(origin)
    }
    for (const key of advance.unwatched) this.#fed.delete(key)
    for (const key of advance.watching) this.#fed.add(key)
    effects.push({ type: 'advance', advance })
  }

  /** Refuses a base that no member could save, or count on from. */
  #raiseBase(base: Vector, time: number): boolean {
    const joined = join(this.base, base)
    if (joined.size > limits.maxCores || time > maxTime) return false
    this.base = joined
    this.time = Math.max(this.time, time)
    this.latest = Math.max(this.latest, time)
    return true
  }

  /** A node has one seat, so a new one replaces the one that it had before. */
  #admit(member: Member): void {
    const others = this.members.filter(({ peer }) => peer !== member.peer)
    const hasRoom = this.placeOf(member.seat) === -1 && others.length < limits.maxMembers
    if (hasRoom && isVouchedFor(member, this.#verifier)) this.members = [...others, member]
  }
}
