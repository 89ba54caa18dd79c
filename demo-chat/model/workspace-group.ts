import { ClosedError } from 'colony-edge'
import { createGroup, type Group, joinGroup } from 'colony-edge/groups'
import { type GroupRecord, groupRecordsIn, outranks, readGroupRecord } from './group-record.ts'
import { Observable } from './observable.ts'
import { pause } from './pause.ts'
import type { Workspace } from './workspace.ts'

export interface GroupState {
  /** `'stranded'` is in a group that has no majority. */
  readonly phase: 'out' | 'joining' | 'in' | 'stranded'
  /** It changes whenever the workspace moves to another group. */
  readonly group: Group | undefined
  /** Whether the group replaced one that stopped answering. If that one is still running, the two are not isolated. */
  readonly isRecovery: boolean
}

interface GroupTiming {
  /** For how long a group may be silent, or lack a majority, while a server answers. It must outlast a reload. */
  readonly patienceMs?: number
}

interface Seat {
  readonly group: Group
  readonly record: GroupRecord
  /** The invite that this device last wrote down. */
  published?: string
  movesAtMs?: number | undefined
}

interface Known {
  readonly record: GroupRecord | undefined
  readonly removals: number
}

const stepMs = 200
const defaultPatienceMs = 8000

/**
 * Keeps a device in its workspace's peer group, from construction until `leave` or `close`. The workspace names the
 * group, and everyone moves to the one that outranks the others. A group is given up only while a server answers, since
 * without one its silence says nothing. The node must be in no other group.
 */
export class WorkspaceGroup extends Observable<GroupState> {
  readonly #workspace: Workspace
  readonly #patienceMs: number
  readonly #stops: readonly (() => void)[]
  #known: Known | undefined
  #seat: Seat | undefined
  #run: { readonly stop: AbortController; readonly done: Promise<void> } | undefined
  /** Cuts a step short, such as a wait for a group that the workspace no longer names. */
  #step = new AbortController()
  #troubledSinceMs: number | undefined
  #linkedSinceMs: number | undefined
  #isReformWanted = false
  #leaving: Promise<void> = Promise.resolve()

  constructor(workspace: Workspace, { patienceMs = defaultPatienceMs }: GroupTiming = {}) {
    super({ phase: 'out', group: undefined, isRecovery: false })
    this.#workspace = workspace
    this.#patienceMs = patienceMs
    const { node, bucket, roster } = workspace
    this.#stops = [
      node.watch(
        async (tx) => ({ record: await readGroupRecord(tx, bucket), removals: await tx.read(roster.removals) }),
        (known) => this.#learn(known),
        // The user has been removed, or the store has failed.
        { onError: () => void this.leave() },
      ),
      node.subscribeStatus(({ state }) => {
        const hasServer = state === 'connected' || state === 'delegated'
        this.#linkedSinceMs = hasServer ? (this.#linkedSinceMs ?? performance.now()) : undefined
      }),
    ]
    this.join()
  }

  /** Starts trying, and goes on until `leave`. The state says how far it is. */
  join(): void {
    if (this.#run) return
    const stop = new AbortController()
    this.#run = { stop, done: this.#leaving.then(() => this.#keep(stop.signal)) }
    this.#report()
  }

  /** Resolves once the seat is given up, so that the others keep their majority. */
  leave(): Promise<void> {
    const run = this.#run
    this.#run = undefined
    run?.stop.abort()
    this.#step.abort()
    if (run) this.#leaving = run.done
    return this.#leaving
  }

  /** Gives up on the members that do not answer, without waiting for a server. It does nothing unless stranded. */
  reform(): void {
    this.#isReformWanted = true
  }

  close(): Promise<void> {
    for (const stop of this.#stops) stop()
    return this.leave()
  }

  #learn(known: Known): void {
    const [before, now] = [this.#known?.record, known.record]
    this.#known = known
    if (before?.invite !== now?.invite && !this.#seat) this.#troubledSinceMs = undefined
    if (before?.id !== now?.id || now?.invite === undefined) this.#step.abort()
  }

  async #keep(stopped: AbortSignal): Promise<void> {
    this.#troubledSinceMs = undefined
    while (!stopped.aborted) {
      this.#step = new AbortController()
      const { signal } = this.#step
      const [seat, known] = [this.#seat, this.#known]
      try {
        if (known) await (seat ? this.#tend(seat, known, stopped) : this.#enter(known, signal))
      } catch (error) {
        // Anything else comes of who is reachable, and the next step tries again.
        if (error instanceof ClosedError) {
          if (this.#seat === undefined) break
          await this.#unseat().catch(() => {})
        }
      }
      this.#report()
      await pause(stepMs, signal)
    }
    await this.#vacate().catch(() => {})
    this.#report()
  }

  async #enter({ record, removals }: Known, signal: AbortSignal): Promise<void> {
    const { node, canWrite } = this.#workspace
    if (record?.invite && !(this.#isOutOfPatience() && canWrite)) {
      // The margin covers a server link that comes up just after the wait has begun.
      this.#sit(await joinGroup(node, record.invite, { signal, timeoutMs: this.#patienceMs * 1.25 }), record)
    } else if (canWrite) {
      const generation = (record?.generation ?? 0) + 1
      await this.#found({ generation, removals, isRecovery: record?.invite !== undefined })
    }
  }

  async #tend(seat: Seat, { record, removals }: Known, signal: AbortSignal): Promise<void> {
    const { group } = seat
    const { hasMajority, isReformed, server } = group.status
    const { canWrite } = this.#workspace
    const generation = seat.record.generation + 1
    if (hasMajority) {
      this.#troubledSinceMs = undefined
      this.#isReformWanted = false
    }
    if (record && record.id !== group.id && outranks(record, seat.record)) return this.#unseat()
    if (!hasMajority && (isReformed || (canWrite && (this.#isOutOfPatience() || this.#isReformWanted)))) {
      return this.#reform(seat, signal)
    }
    if (!canWrite) return
    const isScribe = this.#isScribe(group)
    // The others find the new group through a server, so with none the move has to wait.
    const mustMove = isScribe && hasMajority && server !== undefined && removals > seat.record.removals
    // The wait keeps the next scribe from founding yet another group before it hears of this one's.
    seat.movesAtMs = mustMove ? (seat.movesAtMs ?? performance.now() + this.#patienceMs / 4) : undefined
    if (performance.now() >= (seat.movesAtMs ?? Number.POSITIVE_INFINITY)) {
      await this.#unseat()
      return this.#found({ generation, removals, isRecovery: false })
    }
    const isRecorded = record?.id === group.id && record.invite !== undefined
    if (!isRecorded || (isScribe && seat.published !== group.invite)) await this.#record(seat)
  }

  async #reform({ group, record }: Seat, signal: AbortSignal): Promise<void> {
    this.#isReformWanted = false
    try {
      this.#sit(await group.reform({ signal }), { ...record, generation: record.generation + 1, isRecovery: true })
    } catch (error) {
      // It may have left the old group without reaching the new one.
      if (!group.status.hasMajority) await this.#unseat()
      throw error
    }
  }

  async #found(terms: Omit<GroupRecord, 'id'>): Promise<void> {
    await this.#record(this.#sit(await createGroup(this.#workspace.node), terms))
  }

  #sit(group: Group, terms: Omit<GroupRecord, 'id'>): Seat {
    this.#troubledSinceMs = undefined
    this.#seat = { group, record: { ...terms, id: group.id } }
    return this.#seat
  }

  async #unseat(): Promise<void> {
    const seat = this.#seat
    this.#seat = undefined
    this.#troubledSinceMs = undefined
    this.#report()
    await seat?.group.leave()
  }

  async #vacate(): Promise<void> {
    const seat = this.#seat
    const isLast = seat?.group.status.members === 1
    await this.#unseat()
    if (seat && isLast && this.#workspace.canWrite) await this.#write({ ...seat.record, invite: undefined })
  }

  async #record(seat: Seat): Promise<void> {
    const { invite } = seat.group
    await this.#write({ ...seat.record, invite })
    seat.published = invite
  }

  async #write(own: GroupRecord): Promise<void> {
    const { node, bucket } = this.#workspace
    await node.transact(async (tx) => {
      const named = await readGroupRecord(tx, bucket)
      if (named === undefined || !outranks(named, own)) tx.update(groupRecordsIn(bucket).assign(own))
    })
  }

  /** The most senior writer who answers keeps the invite's contacts fresh. */
  #isScribe(group: Group): boolean {
    const { bucket, self } = this.#workspace
    return group.members.find(({ id, isReachable }) => isReachable && bucket.can(id, 'write'))?.id === self.id
  }

  #isOutOfPatience(): boolean {
    const nowMs = performance.now()
    this.#troubledSinceMs ??= nowMs
    return nowMs - Math.max(this.#troubledSinceMs, this.#linkedSinceMs ?? nowMs) >= this.#patienceMs
  }

  #report(): void {
    const group = this.#seat?.group
    const phase = group ? (group.status.hasMajority ? 'in' : 'stranded') : this.#run ? 'joining' : 'out'
    const last = this.current()
    if (last.phase === phase && last.group === group) return
    this.publish({ phase, group, isRecovery: this.#seat?.record.isRecovery === true })
  }
}
