import { ignore } from '../src/base/async.ts'
import { timing } from '../src/base/limits.ts'
import type { GroupLog, LogParts } from './log.ts'
import type { Peer } from './mesh.ts'
import type { Command, Credential, Member, Seat } from './messages.ts'
import type { Proposer, Submission } from './proposer.ts'
import type { GroupState } from './state.ts'

/** Proposes changes of members: admits those that ask, and votes out those that nobody has heard for long. */
export class Roster {
  readonly #parts: LogParts
  readonly #log: GroupLog
  readonly #proposer: Proposer
  /** One change per peer at a time. */
  readonly #pending = new Map<string, Submission>()
  #silentMs = new Map<Seat, number>()

  constructor(parts: LogParts, log: GroupLog, proposer: Proposer) {
    this.#parts = parts
    this.#log = log
    this.#proposer = proposer
  }

  admit({ id, addresses }: Peer, credential: Credential): void {
    const { state, ordering } = this.#log
    if (ordering?.hasMajority && state?.placeOf(credential.seat) === -1)
      this.#submit(id, { type: 'admit', member: { ...credential, peer: id, addresses } })
  }

  tick(): void {
    const { state, ordering } = this.#log
    if (state === undefined || !ordering?.hasMajority) {
      // By the time a majority is back, the reason for a change may be gone.
      for (const [peer, submission] of this.#pending) if (submission.withdraw()) this.#pending.delete(peer)
      this.#silentMs.clear()
      return
    }
    const silent = state.members.filter((member, place) => !this.#isHeard(state, member, place))
    this.#silentMs = new Map(silent.map(({ seat }) => [seat, (this.#silentMs.get(seat) ?? 0) + timing.groupTickMs]))
    const isSenior = state.members.find((member) => this.#log.isAlive(member))?.seat === this.#parts.seat
    if (!isSenior || ![...this.#silentMs.values()].some((silentMs) => silentMs > timing.evictMs)) return
    // All go together. A removal makes a voter of the next in line, and that must not be one that is silent too.
    for (const { seat, peer } of silent) this.#submit(peer, { type: 'remove', seat })
  }

  #isHeard(state: GroupState, member: Member, place: number): boolean {
    const hears = ({ status }: Peer): boolean => status?.epoch === state.epoch && status.hears.includes(place)
    return this.#log.isAlive(member) || this.#parts.mesh.alive().some(hears)
  }

  #submit(peer: string, command: Command): void {
    if (this.#pending.has(peer)) return
    const submission = this.#proposer.submit(command)
    this.#pending.set(peer, submission)
    submission.done.then(() => this.#pending.delete(peer), ignore)
  }
}
