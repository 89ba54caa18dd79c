import { type ObjectKey, type Origin, randomId } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import { at, covers, type Dots, raise, raiseAll, zero } from '../src/causal/vector.ts'
import { Exchange } from '../src/tree/exchange.ts'
import type { Session } from '../src/tree/session.ts'
import type { Advance, Interest } from '../src/wire/tree-messages.ts'
import type { GroupLog, LogParts } from './log.ts'
import type { Peer } from './mesh.ts'
import { type Command, type FeedId, type Member, tokenBytes } from './messages.ts'
import type { Neighbours } from './neighbours.ts'
import type { Proposer, Submission } from './proposer.ts'
import type { GroupState } from './state.ts'

interface Term {
  readonly feed: FeedId
  readonly exchange: Exchange
  readonly watched: Set<ObjectKey>
  /** The uncovered dots that the server will report on. */
  readonly tracked: Map<Origin, number>
  readonly accepted: Map<Origin, number>
  readonly submissions: Set<Submission>
  /** Submits the advance that came during a pause. No other is handed over until it is done. */
  held: (() => void) | undefined
  isAttached: boolean
}

const bestRank = 3

/** Carries the group's traffic with the tree while this member has the best link: the log goes up, and advances come in. */
export class SyncPoint {
  readonly #parts: LogParts
  readonly #log: GroupLog
  readonly #proposer: Proposer
  readonly #neighbours: Neighbours
  readonly #onAccepted: (dots: Dots) => void
  #term: Term | undefined

  constructor(
    parts: LogParts,
    log: GroupLog,
    proposer: Proposer,
    neighbours: Neighbours,
    onAccepted: (dots: Dots) => void,
  ) {
    this.#parts = parts
    this.#log = log
    this.#proposer = proposer
    this.#neighbours = neighbours
    this.#onAccepted = onAccepted
    neighbours.widened.on((interest) => this.#term?.exchange.watch(narrow(interest, this.#term.watched)))
    neighbours.narrowed.on((keys) =>
      this.#term?.exchange.unwatch(keys.filter((key) => this.#term?.watched.delete(key))),
    )
    neighbours.sought.on(({ goal, dots }) => this.#term?.exchange.seek(goal, dots))
    parts.deliveries.delivered.on(() => this.#term?.exchange.upload())
  }

  get isActive(): boolean {
    return this.#term?.isAttached === true
  }

  /** 0 without a link or a majority, 1 under a border that is cut off, 2 with fewer than K cores, and otherwise 3. */
  get rank(): number {
    const cluster = this.#parts.engine.branch.uplink.session?.cluster
    if (cluster === undefined || !this.#log.ordering?.hasMajority) return 0
    if (cluster.reachableCores === 0) return 1
    return cluster.reachableCores < cluster.k ? 2 : bestRank
  }

  /** The group's dots that a core has accepted, and that are not stable yet. */
  get accepted(): Dots {
    return this.#term?.accepted ?? zero
  }

  /** The rank of the member that has the feed, if it is this one or this one hears it. */
  get holderRank(): number {
    const holder = this.#holder()
    return holder ? this.#rankOf(holder) : 0
  }

  /** An address of the server that feeds the group. */
  get server(): string | undefined {
    const holder = this.#holder()
    if (holder === undefined || this.holderRank === 0) return undefined
    if (holder.seat !== this.#parts.seat) return this.#parts.mesh.get(holder.peer)?.status?.server
    return this.isActive ? this.#parts.engine.branch.uplink.status.server : undefined
  }

  /** Whether another member has the role, and a link so good that this one's own could add nothing. */
  get isServed(): boolean {
    return this.#term === undefined && this.#holder()?.seat !== this.#parts.seat && this.holderRank === bestRank
  }

  /** Takes the role up or lays it down. The holder keeps it until another has a better link. */
  review(): void {
    const { state } = this.#log
    const { session } = this.#parts.engine.branch.uplink
    const term = this.#term
    const isOusted = term?.isAttached && state?.feed?.id !== term.feed
    if (term && (isOusted || term.exchange.session !== session || this.rank === 0)) this.stop()
    if (state === undefined || session === undefined || this.rank === 0) return
    if (this.#term === undefined && this.#choose(state)?.seat === this.#parts.seat) this.#start(state, session)
    this.#release()
  }

  /** The server reports only on what was pushed, and the log may hold envelopes that have left this member's tail. */
  tick(): void {
    const { state } = this.#log
    if (this.#term === undefined || state === undefined) return
    const { tracked, accepted, exchange } = this.#term
    exchange.advances.release()
    const untracked = new Map<Origin, number>()
    for (const [origin, seq] of state.uncovered) {
      if (tracked.size >= limits.trackedAtOnce && !tracked.has(origin)) continue
      if (raise(tracked, origin, seq)) untracked.set(origin, seq)
    }
    if (untracked.size > 0) exchange.track(untracked)
    for (const dots of [tracked, accepted])
      for (const origin of dots.keys()) if (at(state.uncovered, origin) === 0) dots.delete(origin)
  }

  stop(): void {
    this.#term?.exchange.stop()
    for (const submission of this.#term?.submissions ?? []) submission.withdraw()
    this.#term = undefined
  }

  #release(): void {
    const submit = this.#term?.held
    if (this.#term === undefined || this.#log.state?.pausedBy) return
    this.#term.held = undefined
    submit?.()
  }

  /** One that only confirms the group's own work, with more to follow, is not worth a round of ordering to itself. */
  #isEcho({ entries, covered, watching, unwatched, due }: Advance): boolean {
    const state = this.#log.state as GroupState
    const hasNews =
      watching.length + unwatched.length + due.length > 0 || entries.some((one) => !state.has(one.envelope))
    return !hasNews && covered.size > 0 && !covers(covered, state.uncovered)
  }

  #holder(): Member | undefined {
    const { state } = this.#log
    return state?.members.find(({ seat }) => seat === state.feed?.seat)
  }

  #rankOf(member: Member): number {
    if (member.seat === this.#parts.seat) return this.rank
    return this.#log.isAlive(member) ? (this.#parts.mesh.get(member.peer)?.status?.rank ?? 0) : 0
  }

  /** Two members that cannot hear each other would oust each other without end, so others vouch for the holder. */
  #choose({ members, epoch }: GroupState): Member | undefined {
    const holder = this.#holder()
    const best = Math.max(...members.map((member) => this.#rankOf(member)))
    const vouches = ({ status }: Peer): boolean => status?.epoch === epoch && status.syncRank >= best
    const keeps =
      holder && this.#log.isAlive(holder) ? this.holderRank === best : this.#parts.mesh.alive().some(vouches)
    return keeps && holder ? holder : members.find((member) => this.#rankOf(member) === best)
  }

  #start(state: GroupState, session: Session): void {
    const { mirror, environment } = this.#parts.engine.branch
    const feed = randomId<FeedId>(environment.random, tokenBytes)
    const watched = new Set<ObjectKey>()
    const accepted = new Map<Origin, number>()
    const submissions = new Set<Submission>()
    const submit = async (command: Command): Promise<void> => {
      const submission = this.#proposer.submit(command)
      submissions.add(submission)
      await submission.done
      submissions.delete(submission)
    }
    const attached = submit({ type: 'attach', feed })
    const exchange = new Exchange(session, mirror, {
      base: state.base,
      interest: narrow(this.#neighbours.interest(), watched),
      holds: (envelope) => !this.#log.state?.has(envelope),
      mayWait: (advance) => this.#isEcho(advance),
      onAdvance: (advance) =>
        new Promise((resolve) => {
          term.held = () => resolve(submit({ type: 'advance', feed, advance }))
          this.#release()
        }),
      onAccepted: (dots) => {
        raiseAll(accepted, dots)
        this.#onAccepted(dots)
      },
    })
    const term: Term = {
      feed,
      exchange,
      watched,
      tracked: new Map(),
      accepted,
      submissions,
      held: undefined,
      isAttached: false,
    }
    this.#term = term
    attached.then(
      () => {
        term.isAttached = true
      },
      () => this.stop(),
    )
  }
}

/** Leaves out what is watched already, and what exceeds a server's limit. Members fetch the gaps of those themselves. */
function narrow({ keys, permits }: Interest, watched: Set<ObjectKey>): Interest {
  return {
    keys: keys.filter((key) => !watched.has(key) && watched.size < limits.maxCachedObjects && watched.add(key)),
    permits,
  }
}
