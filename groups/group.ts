import { ignore } from '../src/base/async.ts'
import { ClosedError } from '../src/base/errors.ts'
import { timing } from '../src/base/limits.ts'
import type { Engine } from '../src/edge/engine.ts'
import { limitOf, type WaitOptions } from '../src/edge/node.ts'
import type { AbortOptions, Commit } from '../src/edge/progress.ts'
import type { TransactionBody } from '../src/edge/transactions.ts'
import { formatInvite, groupIdOf } from './invite.ts'
import { Isolation } from './isolation.ts'
import { ownAddresses } from './mesh.ts'
import type { Member } from './messages.ts'
import { votersAmong } from './ordering/ordering.ts'
import type { Participant } from './participant.ts'

export interface GroupStatus {
  readonly members: number
  readonly voters: number
  /** Whether this node reaches a majority of the voters. Without one, nothing is ordered. */
  readonly hasMajority: boolean
  /** Whether this node carries the group's traffic with its server. */
  readonly isSyncPoint: boolean
  /** How much of the group's log is visible here. */
  readonly position: number
}

/** A node's membership of a peer group. */
export class Group {
  readonly id: string
  readonly #engine: Engine
  readonly #participant: Participant
  readonly #secret: Uint8Array
  readonly #isolation: Isolation
  readonly #onLeft: () => Promise<void>
  #leaving: Promise<void> | undefined

  /** @internal */
  constructor(engine: Engine, participant: Participant, secret: Uint8Array, onLeft: () => Promise<void>) {
    this.id = groupIdOf(secret)
    this.#engine = engine
    this.#participant = participant
    this.#secret = secret
    this.#isolation = new Isolation(engine, participant)
    this.#onLeft = onLeft
  }

  /** Lets its holder join. It is a secret, and works while any of the present members can be reached. */
  get invite(): string {
    const { log, mesh, seat } = this.#participant
    const addressesOf = (member: Member): readonly string[] =>
      member.seat === seat ? ownAddresses(this.#engine.branch.environment) : (mesh.get(member.peer) ?? member).addresses
    const contacts = (log.state?.members ?? []).map((member) => ({ peer: member.peer, addresses: addressesOf(member) }))
    return formatInvite({ secret: this.#secret, contacts })
  }

  get status(): GroupStatus {
    const { log, hasMajority, syncPoint, deliveries } = this.#participant
    const members = log.state?.members.length ?? 0
    return {
      members,
      voters: votersAmong(members).length,
      hasMajority,
      isSyncPoint: syncPoint.isActive,
      position: deliveries.position,
    }
  }

  /**
   * Runs `body` under snapshot isolation: it is run again if another member first wrote one of the objects that it
   * writes. It is invisible until it is ordered, and resolves once it is visible here.
   */
  async transact<Value>(body: TransactionBody<Value>, options?: WaitOptions): Promise<Commit<Value>> {
    return this.#isolation.transact(body, limitOf(options))
  }

  /**
   * Gives up the seat, and goes back to the node's own server link with everything that it has seen.
   * If the group does not confirm in time, or `signal` aborts, the node leaves anyway and is voted out later.
   */
  leave({ signal }: AbortOptions = {}): Promise<void> {
    this.#leaving ??= this.#leave(signal)
    return this.#leaving
  }

  async #leave(signal: AbortSignal | undefined): Promise<void> {
    this.#engine.life.check()
    this.#participant.isLeaving = true
    await this.#handOver(signal).catch(ignore)
    await this.#participant.stop(new ClosedError('This node has left the group. Join it again to use it.'))
    await this.#onLeft()
  }

  /** The old voters may be the only ones who know of the change, so this one stays until the new ones have it. */
  async #handOver(signal: AbortSignal | undefined): Promise<void> {
    const participant = this.#participant
    const { log, mesh, changed, proposer, seat, deliveries } = participant
    const limit = { timeoutMs: timing.waitMs, signal }
    await this.#engine.outbox.flush()
    proposer.submit({ type: 'remove', seat })
    const isOut = (): boolean => log.state?.placeOf(seat) === -1
    await changed.until(() => isOut() || participant.isStranded, limit)
    if (log.state === undefined || !isOut()) return
    const { position, members } = log.state
    const voters = members.slice(0, votersAmong(members.length).length)
    const isTold = ({ peer }: Member): boolean => (mesh.get(peer)?.status?.position ?? 0) >= position
    const areTold = (): boolean => voters.length === 0 || voters.filter(isTold).length * 2 > voters.length
    await changed.until(() => areTold() && deliveries.position >= position, limit)
  }
}
