import { ignore, type WaitLimit } from '../src/base/async.ts'
import { ClosedError, InvalidArgumentError } from '../src/base/errors.ts'
import { limits, timing } from '../src/base/limits.ts'
import { Bucket } from '../src/edge/bucket.ts'
import type { TransactionBody } from '../src/edge/open-transaction.ts'
import type { AbortOptions } from '../src/edge/options.ts'
import { limitOf, type WaitOptions } from '../src/edge/options.ts'
import type { Commit } from '../src/edge/progress.ts'
import { byPeer } from '../src/net/dialing.ts'
import { awaitMajority, decide } from './deciding.ts'
import { giveDirections } from './directions.ts'
import { type GroupEvents, listen } from './events.ts'
import { handOver } from './hand-over.ts'
import { groupIdOf, type Invite, inviteToken } from './invite.ts'
import { Isolation } from './isolation.ts'
import { ownAddresses } from './mesh.ts'
import type { Command, Member } from './messages.ts'
import type { Participant } from './participant.ts'
import { Presence } from './presence.ts'
import { type GroupMember, type GroupStatus, membersOf, statusOf } from './status.ts'
import type { Successor } from './succession.ts'

/** @internal How the node gets out of this group, and into the one that takes its place. */
interface Passage {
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
  /** Kept until it is entered, so that a `reform` that failed on the way there can be repeated. */
  #successor: Successor | undefined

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
    return inviteToken.format(this.#invite())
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
    const limit = limitOf(options)
    this.#successor ??= await this.#agree(limit)
    this.#leaving ??= this.#stop()
    await this.#leaving
    const group = await this.#passage.enter(this.#successor.invite, this.#successor.isFounder, limit)
    this.#successor = undefined
    return group
  }

  async #agree(limit: WaitLimit): Promise<Successor> {
    const participant = this.#participant
    const { succession, changed } = participant
    participant.check()
    const isLost = (): boolean => !participant.hasMajority && (participant.isStranded || !!succession.successor)
    // Members that have just vanished are still believed alive, and a majority may be lost for just a moment.
    if (!(await changed.until(isLost, { timeoutMs: timing.suspectMs + 2 * timing.majorityMs, signal: limit.signal }))) {
      throw new InvalidArgumentError('The group has a majority, so it needs no re-forming. Leave it to start another.')
    }
    return succession.agree(this.name, limit)
  }

  async #leave(signal: AbortSignal | undefined): Promise<void> {
    const { engine } = this.#participant
    engine.life.check()
    this.#participant.isLeaving = true
    await handOver(this.#participant, signal).catch(ignore)
    await giveDirections(engine.branch.environment, this.#invite())
    await this.#stop()
  }

  async #stop(): Promise<void> {
    await this.#participant.stop(new ClosedError('This node has left the group. Join it again to use it.'))
    await this.#passage.forget()
  }
}
