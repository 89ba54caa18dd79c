import { Condition, Emitter, ignore } from '../src/base/async.ts'
import { every } from '../src/base/clock.ts'
import { MalformedError } from '../src/base/errors.ts'
import { timing } from '../src/base/limits.ts'
import type { Engine } from '../src/edge/engine.ts'
import { CatchUp } from './catch-up.ts'
import { credentialOf } from './credential.ts'
import { Deliveries } from './delivery.ts'
import type { Invite } from './invite.ts'
import { GroupLog, type LogParts } from './log.ts'
import { Mesh, type Peer } from './mesh.ts'
import type { GroupMessage, Seat, Status } from './messages.ts'
import { Neighbours } from './neighbours.ts'
import { PresenceBoard } from './presence-board.ts'
import { Proposer } from './proposer.ts'
import type { Records } from './records.ts'
import { Roster } from './roster.ts'
import { Route } from './route.ts'
import { Scout } from './scout.ts'
import { Succession } from './succession.ts'
import { SyncPoint } from './sync-point.ts'
import { Turns } from './turns.ts'

/** One node's part in one group: its parts wired together, its heartbeat, and its way back in after an eviction. */
export class Participant {
  /** Fires when the log, the links or the majority may have changed. */
  readonly changed: Condition
  /** Fires, outside any step of the protocol, when the members, their reachability or the roles have changed. */
  readonly shifted = new Emitter()
  readonly engine: Engine
  readonly invite: Invite
  readonly seat: Seat
  readonly log: GroupLog
  readonly mesh: Mesh
  readonly deliveries: Deliveries
  readonly proposer: Proposer
  readonly syncPoint: SyncPoint
  readonly presence: PresenceBoard
  readonly turns: Turns
  readonly succession: Succession
  /** While it is set, the node does not ask for a seat. */
  isLeaving = false
  readonly #neighbours: Neighbours
  readonly #catchUp: CatchUp
  readonly #roster: Roster
  readonly #scout: Scout
  readonly #route: Route
  #stopListening: (() => void)[] = []
  /** A summary of what others act on at once, so that a change to it does not wait for the heartbeat. */
  #urgent = ''
  /** A summary of what the application is told of. */
  #outlook = ''
  #sinceHeartbeatMs = 0
  #sinceMajorityMs = Number.POSITIVE_INFINITY
  #sinceJoinMs = Number.POSITIVE_INFINITY
  #joins = 0
  #stopped: { readonly cause: Error; readonly done: Promise<void> } | undefined

  constructor(engine: Engine, records: Records, invite: Invite, seat: Seat) {
    const { branch, progress } = engine
    this.engine = engine
    this.invite = invite
    this.seat = seat
    this.changed = new Condition(branch.environment.clock)
    this.mesh = new Mesh(branch.environment, invite.secret, (peer, message) =>
      branch.checks.verifier.ahead(message, () => (this.#stopped ? undefined : this.#receive(peer, message))),
    )
    this.deliveries = new Deliveries(engine, records)
    const parts: LogParts = { engine, records, mesh: this.mesh, deliveries: this.deliveries, seat }
    this.log = new GroupLog(parts)
    this.proposer = new Proposer(branch.mirror, this.log, this.deliveries)
    this.presence = new PresenceBoard(parts)
    this.turns = new Turns(parts, this.changed, () => this.#heartbeat())
    this.succession = new Succession(parts, this.changed, () => this.#heartbeat())
    this.#catchUp = new CatchUp(parts, this.log)
    this.#roster = new Roster(parts, this.log, this.proposer)
    this.#scout = new Scout(parts, this.log, invite)
    this.#neighbours = new Neighbours(branch, this.mesh, () =>
      this.syncPoint.holderRank > 0 && !this.log.state?.pausedBy ? this.deliveries.fed : undefined,
    )
    this.syncPoint = new SyncPoint(parts, this.log, this.proposer, this.#neighbours, (dots) => {
      progress.reach('accepted', dots)
      this.#sinceHeartbeatMs = timing.heartbeatMs
    })
    this.#route = new Route(branch, this.log, this.syncPoint)
  }

  get isRunning(): boolean {
    return this.#stopped === undefined
  }

  get hasMajority(): boolean {
    return this.isRunning && this.log.ordering?.hasMajority === true
  }

  /** Whether the majority has been gone for longer than a change of epoch or a lost link explains. */
  get isStranded(): boolean {
    return this.#sinceMajorityMs > timing.majorityMs
  }

  get hasAskedForSeat(): boolean {
    return this.#joins > 0
  }

  /** Throws unless it is running. */
  check(): void {
    this.engine.life.check()
    if (this.#stopped) throw this.#stopped.cause
  }

  async start(): Promise<void> {
    const { branch, progress, stopped } = this.engine
    this.engine.life.check()
    branch.upstream = this.#neighbours
    progress.setInGroup(true)
    this.#stopListening = [stopped.on((cause) => void this.stop(cause))]
    await this.log.resume()
    await this.mesh.listen()
    if (this.#stopped) return
    this.#scout.start()
    this.#stopListening.push(
      every(branch.environment.clock, timing.groupTickMs, () => this.#tick()),
      branch.uplink.changed.on(() => this.#review()),
      branch.mirror.revised.on(({ envelopes, buckets }) => {
        if (envelopes.length > 0) this.proposer.wake()
        this.presence.reseal(buckets)
      }),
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
    const { branch, progress } = this.engine
    if (this.#stopped) return this.#stopped.done
    this.#stopped = { cause, done: Promise.all([this.mesh.close(), this.deliveries.stop()]).then(ignore, ignore) }
    for (const stop of this.#stopListening) stop()
    for (const part of [this.log, this.#scout, this.#neighbours]) part.stop()
    this.proposer.stop(cause)
    this.changed.fail(cause)
    branch.upstream = branch.direct
    this.#route.stop()
    progress.setInGroup(false)
    this.#shift()
    return this.#stopped.done
  }

  #receive(peer: Peer, message: GroupMessage): void | Promise<void> {
    switch (message.type) {
      case 'order':
        return this.log.receive({ peer: peer.id, epoch: message.epoch, message: message.message })
      case 'status':
        return this.#hear(peer, message.status)
      case 'join':
        return this.#roster.admit(peer, message.credential)
      case 'catchUp':
        return this.#catchUp.serve(peer, message.position, message.tail)
      case 'steps':
      case 'welcome':
        return this.#catchUp.take(peer, message)
      case 'presence':
        return this.presence.receive(peer, message.key, message.value)
      case 'reformed':
        this.succession.successor = message.invite
        return this.#review()
      case 'hello':
        throw new MalformedError('a member said hello twice')
      default:
        return this.#neighbours.receive(peer, message)
    }
  }

  #hear(peer: Peer, status: Status): void {
    const { branch, progress } = this.engine
    const earlier = peer.status
    peer.status = status
    progress.reach('accepted', status.accepted)
    // Servers' clocks may differ, and permits must suit the one that the sync point shows them to.
    const isAuthority = status.server !== undefined || this.syncPoint.server === undefined
    if (status.serverNowMs !== undefined && isAuthority && branch.uplink.session === undefined) {
      branch.checks.serverClock.hear(status.serverNowMs)
      this.engine.renewPermits()
    }
    this.#catchUp.compare(peer, status, earlier)
    this.#review()
  }

  #status(): Status {
    const { state, ordering } = this.log
    const { uplink, checks } = this.engine.branch
    const { rank, holderRank, server, accepted, isActive } = this.syncPoint
    return {
      seat: this.seat,
      epoch: state?.epoch ?? 0,
      savedEpoch: this.log.savedEpoch,
      position: state?.position ?? 0,
      executed: ordering?.executed ?? [],
      rank,
      syncRank: holderRank,
      server: isActive ? server : undefined,
      hears: this.#heard(),
      accepted,
      serverNowMs: uplink.session && checks.serverClock.heard,
      turn: this.turns.own,
      isReforming: this.succession.isReforming,
      isCatchingUp: uplink.session?.catchUp !== undefined,
    }
  }

  #heard(): number[] {
    const heard: number[] = []
    for (const [place, member] of this.log.state?.members.entries() ?? [])
      if (this.log.isAlive(member)) heard.push(place)
    return heard
  }

  #relayed(): string[] {
    return this.mesh.linkedPeers().flatMap(({ id, isRelayed }) => (isRelayed ? [id] : []))
  }

  #heartbeat(): void {
    this.#sinceHeartbeatMs = 0
    this.mesh.broadcast({ type: 'status', status: this.#status() })
  }

  #tick(): void {
    this.#sinceHeartbeatMs += timing.groupTickMs
    this.#sinceMajorityMs += timing.groupTickMs
    this.#sinceJoinMs += timing.groupTickMs
    const parts = [this.mesh, this.log, this.#catchUp, this.#roster, this.#scout, this.#neighbours, this.syncPoint]
    for (const part of parts) part.tick()
    if (this.#sinceHeartbeatMs >= timing.heartbeatMs) this.#heartbeat()
    this.#review()
  }

  /** Brings the node's roles in line with the log and the links. */
  #review(): void {
    if (this.#stopped) return
    const { log, syncPoint, succession, hasMajority } = this
    if (log.isReady && log.state && !log.ordering && !this.isLeaving) this.#askForSeat()
    if (hasMajority) {
      this.#sinceMajorityMs = 0
      // The loss that another member re-formed for is over, or never was.
      succession.successor = undefined
    }
    this.#scout.review(this.isStranded)
    this.#route.review(this.isStranded)
    const roles = `${log.state?.epoch} ${syncPoint.isActive} ${syncPoint.server}`
    const urgent = `${roles} ${log.savedEpoch} ${syncPoint.rank} ${syncPoint.holderRank}`
    if (urgent !== this.#urgent) this.#heartbeat()
    this.#urgent = urgent
    const outlook = `${roles} ${this.#heard()} ${this.#relayed()} ${hasMajority} ${!log.state?.pausedBy} ${!succession.successor}`
    if (outlook !== this.#outlook) this.#shift()
    this.#outlook = outlook
    this.changed.emit()
  }

  #shift(): void {
    Promise.resolve().then(() => this.shifted.emit())
  }

  /** It has the log before it asks, so it can vote as soon as it is admitted. */
  #askForSeat(): void {
    const sponsors = this.mesh.alive().filter(({ status }) => status?.executed.length)
    if (this.#sinceJoinMs < timing.joinRetryMs || sponsors.length === 0) return
    this.#sinceJoinMs = 0
    const credential = credentialOf(this.engine, this.seat)
    sponsors[this.#joins++ % sponsors.length]?.send({ type: 'join', credential })
  }
}
