import { ignore, type WaitLimit } from '../src/base/async.ts'
import { ClosedError, InvalidArgumentError } from '../src/base/errors.ts'
import { limits, timing } from '../src/base/limits.ts'
import { Bucket } from '../src/edge/bucket.ts'
import { limitOf, type WaitOptions } from '../src/edge/node.ts'
import type { AbortOptions, Commit } from '../src/edge/progress.ts'
import type { TransactionBody } from '../src/edge/transactions.ts'
import { byPeer } from '../src/net/dialing.ts'
import { awaitMajority, decide } from './deciding.ts'
import { giveDirections } from './directions.ts'
import { type GroupEvents, listen } from './events.ts'
import { formatInvite, groupIdOf, type Invite } from './invite.ts'
import { Isolation } from './isolation.ts'
import { ownAddresses } from './mesh.ts'
import type { Command, Member } from './messages.ts'
import { votersAmong } from './ordering/ordering.ts'
import type { Participant } from './participant.ts'
import { Presence } from './presence.ts'
import { type GroupMember, type GroupStatus, membersOf, statusOf } from './status.ts'

/** @internal How the node gets out of this group, and into the one that takes its place. */
export interface Passage {
  forget(): Promise<void>
  enter(invite: Invite, isFounder: boolean, limit: WaitLimit): Promise<Group>
}

/** A node's membership of a peer group. */
export class Group {
  readonly id: string
  /** What `createGroup` was given. With discovery on, everyone nearby can see it. */
  readonly name: string
  readonly #participant: Participant
  readonly #isolation: Isolation
  readonly #passage: Passage
  #leaving: Promise<void> | undefined
  #reforming: Promise<Group> | undefined

  /** @internal */
  constructor(participant: Participant, passage: Passage) {
    this.id = groupIdOf(participant.invite.secret)
    this.name = participant.invite.name
    this.#participant = participant
    this.#isolation = new Isolation(participant)
    this.#passage = passage
  }

  /** Lets its holder join. It is a secret, and it does not expire. */
  get invite(): string {
    return formatInvite(this.#invite())
  }

  get status(): GroupStatus {
    return statusOf(this.#participant)
  }

  /** By seniority. */
  get members(): readonly GroupMember[] {
    return membersOf(this.#participant)
  }

  /** Calls `listener` with each such event from now on. Returns the function that stops it. */
  on<Name extends keyof GroupEvents>(event: Name, listener: (event: GroupEvents[Name]) => void): () => void {
    return listen(this.#participant, event, listener)
  }

  /** The topic `name`, sealed under the keys of `bucket`. */
  presence<T = unknown>(bucket: Bucket, name: string): Presence<T> {
    if (!(bucket instanceof Bucket)) {
      throw new InvalidArgumentError('That is not a bucket. Pass what createBucket or openBucket resolved to.')
    }
    return new Presence(this.#participant, bucket.locate('presence', name))
  }

  /**
   * Runs `body` under snapshot isolation: it is run again if another member first wrote one of the objects that it
   * writes. It is invisible until it is ordered, and resolves once it is visible here.
   */
  async transact<Value>(body: TransactionBody<Value>, options?: WaitOptions): Promise<Commit<Value>> {
    return this.#isolation.transact(body, limitOf(options))
  }

  /**
   * Moves the whole group to these servers, with the members that join or return later. It resolves once a sync point
   * is attached, or has had the time to; `status.server` says where.
   */
  async migrate(addresses: readonly string[], options?: WaitOptions): Promise<void> {
    const { engine, changed, syncPoint } = this.#participant
    byPeer(engine.branch.environment.network, addresses, 'The argument of migrate')
    if (addresses.length > limits.maxAddresses || addresses.some(({ length }) => length > limits.maxNameChars)) {
      throw new InvalidArgumentError(`A group takes up to ${limits.maxAddresses} server addresses. Pass fewer.`)
    }
    await this.#order({ type: 'migrate', servers: [...addresses] }, options)
    const patience = { timeoutMs: timing.dialMs, signal: options?.signal }
    await changed.until(() => addresses.length === 0 || syncPoint.server !== undefined, patience)
  }

  /** Keeps outside updates out, for every member, until one resumes them or this one goes. Uploads go on. */
  pauseUpdates(options?: WaitOptions): Promise<void> {
    return this.#order({ type: 'pause', isPaused: true }, options)
  }

  resumeUpdates(options?: WaitOptions): Promise<void> {
    return this.#order({ type: 'pause', isPaused: false }, options)
  }

  /**
   * Leaves a group whose majority is lost for good, and enters a new one with the other members that do so.
   * If the rest are in fact alive, the two groups are not isolated from each other.
   */
  reform(options?: WaitOptions): Promise<Group> {
    this.#reforming ??= this.#reform(options).finally(() => {
      this.#reforming = undefined
    })
    return this.#reforming
  }

  /**
   * Gives up the seat, and goes back to the node's own server link with everything that it has seen.
   * If the group does not confirm in time, or `signal` aborts, the node leaves anyway and is voted out later.
   */
  leave({ signal }: AbortOptions = {}): Promise<void> {
    this.#leaving ??= this.#leave(signal)
    return this.#leaving
  }

  #invite(): Invite {
    const { log, mesh, seat, engine, invite } = this.#participant
    const addressesOf = (member: Member): readonly string[] =>
      member.seat === seat ? ownAddresses(engine.branch.environment) : (mesh.get(member.peer) ?? member).addresses
    const contacts = (log.state?.members ?? []).map((member) => ({ peer: member.peer, addresses: addressesOf(member) }))
    return { ...invite, contacts }
  }

  async #order(command: Command, options: WaitOptions | undefined): Promise<void> {
    const limit = limitOf(options)
    await awaitMajority(this.#participant, limit)
    await decide(this.#participant, command, limit, () => true)
  }

  async #reform(options: WaitOptions | undefined): Promise<Group> {
    const participant = this.#participant
    const { succession, changed } = participant
    const limit = limitOf(options)
    participant.check()
    const isLost = (): boolean => !participant.hasMajority && (participant.isStranded || !!succession.successor)
    // Members that have just vanished are still believed alive, and a majority may be lost for just a moment.
    if (!(await changed.until(isLost, { timeoutMs: timing.suspectMs + 2 * timing.majorityMs, signal: limit.signal }))) {
      throw new InvalidArgumentError('The group has a majority, so it needs no re-forming. Leave it to start another.')
    }
    const { invite, isFounder } = await succession.agree(this.name, limit)
    this.#leaving ??= this.#stop()
    await this.#leaving
    return this.#passage.enter(invite, isFounder, limit)
  }

  async #leave(signal: AbortSignal | undefined): Promise<void> {
    const { engine } = this.#participant
    engine.life.check()
    this.#participant.isLeaving = true
    await this.#handOver(signal).catch(ignore)
    await giveDirections(engine.branch.environment, this.#invite())
    await this.#stop()
  }

  async #stop(): Promise<void> {
    await this.#participant.stop(new ClosedError('This node has left the group. Join it again to use it.'))
    await this.#passage.forget()
  }

  /** The old voters may be the only ones who know of the change, so this one stays until the new ones have it. */
  async #handOver(signal: AbortSignal | undefined): Promise<void> {
    const participant = this.#participant
    const { engine, log, mesh, changed, proposer, seat, deliveries } = participant
    const limit = { timeoutMs: timing.waitMs, signal }
    await engine.outbox.flush()
    proposer.submit({ type: 'remove', seat })
    const isOut = (): boolean => log.state?.placeOf(seat) === -1
    await changed.until(() => isOut() || participant.isStranded, limit)
    if (log.state === undefined || !isOut()) return
    const { position, members } = log.state
    const voters = members.slice(0, votersAmong(members.length).length)
    const isTold = ({ peer }: Member): boolean => (mesh.get(peer)?.status?.position ?? 0) >= position
    const areTold = (): boolean =>
      voters.filter(isTold).length * 2 > voters.length || voters.every((voter) => isTold(voter) || !log.isAlive(voter))
    await changed.until(() => areTold() && deliveries.position >= position, limit)
  }
}
