import { Condition, ignore } from '../src/base/async.ts'
import { every } from '../src/base/clock.ts'
import { MalformedError } from '../src/base/errors.ts'
import { timing } from '../src/base/limits.ts'
import type { Engine } from '../src/edge/engine.ts'
import { CatchUp } from './catch-up.ts'
import { Deliveries } from './delivery.ts'
import type { Contact, Invite } from './invite.ts'
import { GroupLog, type LogParts } from './log.ts'
import { Mesh, type Peer } from './mesh.ts'
import type { GroupMessage, Seat, Status } from './messages.ts'
import { Neighbours } from './neighbours.ts'
import { Proposer } from './proposer.ts'
import type { Records } from './records.ts'
import { Roster } from './roster.ts'
import { SyncPoint } from './sync-point.ts'

/** One node's presence in one group: its parts wired together, its heartbeat, and its way back in after an eviction. */
export class Participant {
  /** Fires when the log, the links or the majority may have changed. */
  readonly changed: Condition
  readonly seat: Seat
  readonly log: GroupLog
  readonly mesh: Mesh
  readonly deliveries: Deliveries
  readonly proposer: Proposer
  readonly syncPoint: SyncPoint
  /** While it is set, the node does not ask for a seat. */
  isLeaving = false
  readonly #engine: Engine
  readonly #invite: Invite
  readonly #neighbours: Neighbours
  readonly #catchUp: CatchUp
  readonly #roster: Roster
  #stopListening: (() => void)[] = []
  #epoch: number | undefined
  #rank = 0
  #sinceHeartbeatMs = 0
  #sinceMajorityMs = Number.POSITIVE_INFINITY
  #sinceJoinMs = Number.POSITIVE_INFINITY
  #joins = 0
  #stopping: Promise<void> | undefined

  constructor(engine: Engine, records: Records, invite: Invite, seat: Seat) {
    const { branch, progress } = engine
    this.#engine = engine
    this.#invite = invite
    this.seat = seat
    this.changed = new Condition(branch.environment.clock)
    this.mesh = new Mesh(branch.environment, invite.secret, (peer, message) => this.#receive(peer, message))
    this.deliveries = new Deliveries(engine, records)
    const parts: LogParts = { engine, records, mesh: this.mesh, deliveries: this.deliveries, seat }
    this.log = new GroupLog(parts)
    this.proposer = new Proposer(branch.mirror, this.log, this.deliveries)
    this.#catchUp = new CatchUp(parts, this.log)
    this.#roster = new Roster(parts, this.log, this.proposer)
    this.#neighbours = new Neighbours(branch, this.mesh, () =>
      this.syncPoint.isFilled ? this.deliveries.fed : undefined,
    )
    this.syncPoint = new SyncPoint(parts, this.log, this.proposer, this.#neighbours, (dots) => {
      progress.reach('accepted', dots)
      this.#sinceHeartbeatMs = timing.heartbeatMs
    })
  }

  get hasMajority(): boolean {
    return this.#stopping === undefined && this.log.ordering?.hasMajority === true
  }

  /** Whether the majority has been gone for longer than a change of epoch or a lost link explains. */
  get isStranded(): boolean {
    return this.#sinceMajorityMs > timing.majorityMs
  }

  async start(): Promise<void> {
    const { branch, progress, stopped } = this.#engine
    branch.upstream = this.#neighbours
    progress.setInGroup(true)
    this.#stopListening = [stopped.on((cause) => void this.stop(cause))]
    await this.log.resume()
    await this.mesh.listen()
    if (this.#stopping) return
    this.#stopListening.push(
      every(branch.environment.clock, timing.groupTickMs, () => this.#tick()),
      branch.uplink.changed.on(() => this.#review()),
      branch.mirror.revised.on(({ envelopes }) => envelopes.length > 0 && this.proposer.wake()),
      this.log.moved.on(() => this.#review()),
      this.mesh.lost.on(() => this.#review()),
      this.mesh.linked.on((peer) => {
        peer.send({ type: 'status', status: this.#status() })
        branch.intake.changed.emit()
      }),
    )
    this.#review()
  }

  /** Hands the node back to its own server link. The seat stays on the disk. */
  stop(cause: Error): Promise<void> {
    const { branch, progress } = this.#engine
    if (this.#stopping) return this.#stopping
    this.#stopping = Promise.all([this.mesh.close(), this.deliveries.stop()]).then(ignore, ignore)
    for (const stop of this.#stopListening) stop()
    this.log.stop()
    this.syncPoint.stop()
    this.#neighbours.stop()
    this.proposer.stop(cause)
    this.changed.fail(cause)
    branch.upstream = branch.direct
    branch.direct.enable(true)
    progress.setInGroup(false)
    return this.#stopping
  }

  #receive(peer: Peer, message: GroupMessage): void | Promise<void> {
    switch (message.type) {
      case 'order':
        return this.log.receive({ peer: peer.id, epoch: message.epoch, message: message.message })
      case 'status':
        return this.#hear(peer, message.status)
      case 'join':
        return this.#roster.admit(peer, message.seat)
      case 'catchUp':
        return this.#catchUp.serve(peer, message.position)
      case 'steps':
      case 'welcome':
        return this.#catchUp.take(peer, message)
      case 'hello':
        throw new MalformedError('a member said hello twice')
      default:
        return this.#neighbours.receive(peer, message)
    }
  }

  #hear(peer: Peer, status: Status): void {
    const { branch, progress } = this.#engine
    const earlier = peer.status
    peer.status = status
    progress.reach('accepted', status.accepted)
    if (status.serverNowMs !== undefined && branch.uplink.session === undefined) {
      branch.checks.serverClock.hear(status.serverNowMs)
      this.#engine.renewPermits()
    }
    this.#catchUp.compare(peer, status, earlier)
    this.#review()
  }

  #status(): Status {
    const { state, ordering } = this.log
    const { uplink, checks } = this.#engine.branch
    return {
      seat: this.seat,
      epoch: state?.epoch ?? 0,
      position: state?.position ?? 0,
      executed: ordering?.executed ?? [],
      rank: this.syncPoint.rank,
      hears: state?.members.flatMap((member, place) => (this.log.isAlive(member) ? place : [])) ?? [],
      accepted: this.syncPoint.accepted,
      serverNowMs: uplink.session && checks.serverClock.heard,
    }
  }

  #heartbeat(): void {
    this.#sinceHeartbeatMs = 0
    this.mesh.broadcast({ type: 'status', status: this.#status() })
  }

  #tick(): void {
    this.#sinceHeartbeatMs += timing.groupTickMs
    this.#sinceMajorityMs += timing.groupTickMs
    this.#sinceJoinMs += timing.groupTickMs
    for (const part of [this.mesh, this.log, this.#catchUp, this.#roster, this.#neighbours, this.syncPoint]) part.tick()
    if (this.#sinceHeartbeatMs >= timing.heartbeatMs) this.#heartbeat()
    this.#review()
  }

  /** Brings the node's roles in line with the log and the links. */
  #review(): void {
    if (this.#stopping) return
    const epoch = this.log.state?.epoch ?? 0
    const isNewEpoch = epoch !== this.#epoch
    this.#epoch = epoch
    if (isNewEpoch) this.mesh.keepLinked(this.#contacts())
    if (this.log.isReady && this.log.state && !this.log.ordering && !this.isLeaving) this.#askForSeat()
    if (this.hasMajority) this.#sinceMajorityMs = 0
    // A session has one feed, so whichever of the two must stop does so before the other starts.
    const { direct } = this.#engine.branch
    if (!this.isStranded) direct.enable(false)
    this.syncPoint.review()
    if (this.isStranded) direct.enable(true)
    if (isNewEpoch || this.syncPoint.rank !== this.#rank) this.#heartbeat()
    this.#rank = this.syncPoint.rank
    this.changed.emit()
  }

  /** A node that is no member may know a roster that has all gone, so it also tries those of its invite. */
  #contacts(): Contact[] {
    const { state } = this.log
    const isMember = state !== undefined && state.placeOf(this.seat) !== -1
    return [...(isMember ? [] : this.#invite.contacts), ...(state?.members ?? [])]
  }

  /** It has the log before it asks, so it can vote as soon as it is admitted. */
  #askForSeat(): void {
    const sponsors = this.mesh.alive().filter(({ status }) => status?.executed.length)
    if (this.#sinceJoinMs < timing.joinRetryMs || sponsors.length === 0) return
    this.#sinceJoinMs = 0
    sponsors[this.#joins++ % sponsors.length]?.send({ type: 'join', seat: this.seat })
  }
}
