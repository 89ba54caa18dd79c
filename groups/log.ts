import { Emitter, ignore } from '../src/base/async.ts'
import { limits } from '../src/base/limits.ts'
import type { Engine } from '../src/edge/engine.ts'
import type { Write } from '../src/store/disk.ts'
import { encode } from '../src/wire/codec.ts'
import type { Deliveries } from './delivery.ts'
import type { Mesh } from './mesh.ts'
import type { Member, Seat, Welcome } from './messages.ts'
import { type Frontier, type OrderingMessage, orderingMessage, type Step } from './ordering/messages.ts'
import { Ordering, type Output, type Standing } from './ordering/ordering.ts'
import type { Records } from './records.ts'
import { GroupState } from './state.ts'

export interface LogParts {
  readonly engine: Engine
  readonly mesh: Mesh
  readonly records: Records
  readonly deliveries: Deliveries
  readonly seat: Seat
}

interface Received {
  readonly peer: string
  readonly epoch: number
  readonly message: OrderingMessage
}

/** The group's log at one node. It runs each epoch's ordering against the disk and the links, and executes its steps. */
export class GroupLog {
  /** Fires when a batch of this node has counted, with the number of its instance. */
  readonly counted = new Emitter<number>()
  /** Fires after the log or the ordering has moved. */
  readonly moved = new Emitter()
  savedEpoch = 0
  readonly #parts: LogParts
  #state: GroupState | undefined
  /** There is none while this node is no member. */
  #ordering: Ordering | undefined
  /** Messages of an epoch that has not begun here. */
  #early: (Received & { readonly bytes: number })[] = []
  /** Steps that are saved with the ordering's next output, so that the two never disagree on the disk. */
  #writes: Write[] = []
  #isPaused = false
  #isStopped = false

  constructor(parts: LogParts) {
    this.#parts = parts
    parts.deliveries.delivered.on(() => this.#settle())
  }

  /** Undefined until a first welcome. */
  get state(): GroupState | undefined {
    return this.#state
  }

  get ordering(): Ordering | undefined {
    return this.#isPaused ? undefined : this.#ordering
  }

  /** Whether it can take steps or a welcome from another member. */
  get isReady(): boolean {
    return !this.#isPaused && !this.#parts.deliveries.isFull
  }

  isAlive({ seat, peer }: Member): boolean {
    if (seat === this.#parts.seat) return true
    const other = this.#parts.mesh.get(peer)
    return other?.isAlive === true && other.status?.seat === seat
  }

  /** Picks up from the disk, and delivers the steps that the mirror has not had. */
  async resume(): Promise<void> {
    const { records, deliveries, engine } = this.#parts
    const saved = await records.log()
    if (saved === undefined) return
    const state = new GroupState(saved.snapshot, engine.branch.checks.verifier)
    const steps = [...saved.steps]
    for (const step of steps.splice(0, saved.delivered - state.position)) state.apply(step)
    deliveries.position = state.position
    deliveries.transactions = state.transactions
    deliveries.fed = new Set(state.fed)
    for (const step of steps) deliveries.step(state.position + 1, state.apply(step).effects, undefined)
    const { standing, votes } = await records.votes(state.epoch)
    this.#state = state
    this.savedEpoch = state.epoch
    this.#beginEpoch(state, standing, votes)
  }

  /** Returns the number of the instance. */
  propose(ordering: Ordering, batch: Uint8Array): number {
    const n = ordering.propose(batch)
    this.#flush()
    return n
  }

  receive(received: Received): void {
    const state = this.#state
    if (state === undefined || received.epoch > state.epoch || this.#isPaused) {
      this.#early.push({ ...received, bytes: encode(orderingMessage, received.message).length })
      const bytes = (): number => this.#early.reduce((sum, early) => sum + early.bytes, 0)
      while (this.#early.length > limits.maxEarlyMessages || bytes() > limits.maxEarlyBytes) this.#early.shift()
      return
    }
    const from = state.members.findIndex(({ peer }) => peer === received.peer)
    const executed = this.#ordering?.executed
    if (received.epoch === state.epoch && from !== -1) this.#ordering?.receive(from, received.message)
    this.#run(state)
    // Most messages are votes, which concern nobody else.
    if (this.#ordering?.executed !== executed) this.moved.emit()
  }

  tick(): void {
    // A long batch on a slow link is not a stalled one, and a recovery would send it over that link twice more.
    if (!this.#parts.mesh.alive().some(({ isBusy }) => isBusy)) this.ordering?.tick()
    this.#settle()
  }

  /** Executes steps that another member has executed. */
  catchUp(after: number, steps: readonly Step[]): void {
    const state = this.#state
    if (state === undefined || after > state.position || !this.isReady) return
    for (const step of steps.slice(state.position - after)) this.#execute(state, step)
    this.#settle()
  }

  /** Two members at one position differ only in the no-ops that they have skipped. */
  skipTo(position: number, executed: Frontier): void {
    if (position !== this.#state?.position) return
    this.ordering?.markExecuted(executed)
    this.#settle()
  }

  /** Jumps to a later position. Until the mirror is there too, this node takes no part in ordering. */
  install(welcome: Welcome): void {
    const { deliveries, records, engine } = this.#parts
    const old = this.#state
    if (!this.isReady || welcome.snapshot.position <= (old?.position ?? 0)) return
    const state = new GroupState(welcome.snapshot, engine.branch.checks.verifier)
    this.#isPaused = true
    deliveries.after(async () => {
      await records.claim([])
      const writes: Write[] = []
      // Votes in an epoch that goes on must be kept.
      if (old?.epoch !== state.epoch) {
        this.#endEpoch(old?.epoch ?? 0, writes)
        this.#beginEpoch(state)
      }
      this.#ordering?.markExecuted(welcome.executed)
      if (this.#ordering) writes.push(...records.putOutput(state.epoch, this.#ordering.take()))
      await deliveries.welcome(welcome, writes)
      this.#state = state
      this.savedEpoch = state.epoch
      this.#isPaused = this.#isStopped
      this.#replayEarly()
    })
  }

  stop(): void {
    this.#isStopped = true
    this.#isPaused = true
    // What was deferred must not land on top of a later opening of the log.
    this.#parts.engine.branch.environment.store.write([]).catch(ignore)
  }

  #settle(): void {
    const state = this.#state
    if (state === undefined || this.#isPaused) return
    this.#run(state)
    this.moved.emit()
  }

  #run(state: GroupState): void {
    for (let step = this.#nextStep(); step; step = this.#nextStep()) this.#execute(state, step)
    this.#flush()
  }

  #nextStep(): Step | undefined {
    return this.#parts.deliveries.isFull ? undefined : this.#ordering?.nextStep()
  }

  #execute(state: GroupState, step: Step): void {
    const { records, deliveries, seat } = this.#parts
    const { epoch } = state
    const self = state.placeOf(seat)
    const { effects, counted } = state.apply(step)
    const { position } = state
    this.#writes.push(records.putStep(position, step))
    const ordering = this.#ordering
    ordering?.markExecuted(
      ordering.executed.map((n, owner) => step.find((instance) => instance.owner === owner)?.n ?? n),
    )
    if (state.epoch !== epoch) {
      this.#endEpoch(epoch, this.#writes)
      this.#beginEpoch(state)
    }
    this.#flush()
    deliveries.step(position, effects, position % limits.retainedSteps === 0 ? state.snapshot() : undefined)
    for (const { owner, n } of counted) if (owner === self) this.counted.emit(n)
    if (state.epoch === epoch) return
    deliveries.after(() => this.#replayEarly())
    this.#saveEpoch(state.epoch).catch(ignore)
  }

  /** The members that have gone may hold the only other record of it, and its delivery may wait for a fetch. */
  async #saveEpoch(epoch: number): Promise<void> {
    await this.#parts.engine.branch.environment.store.write([])
    this.savedEpoch = Math.max(this.savedEpoch, epoch)
    this.moved.emit()
  }

  #endEpoch(epoch: number, writes: Write[]): void {
    if (this.#ordering === undefined) return
    this.#ordering.end()
    writes.push(...this.#parts.records.putOutput(epoch, this.#ordering.take()))
  }

  #beginEpoch(state: GroupState, standing?: Standing, votes?: Output['votes']): void {
    const { members } = state
    const self = state.placeOf(this.#parts.seat)
    const isAlive = (member: number): boolean => this.isAlive(members[member] as Member)
    this.#ordering = self === -1 ? undefined : new Ordering({ self, members: members.length, isAlive }, standing, votes)
  }

  #replayEarly(): void {
    for (const received of this.#early.splice(0)) this.receive(received)
  }

  /** Saves, and only then sends. */
  #flush(): void {
    const { records, engine } = this.#parts
    const { epoch, members } = this.#state as GroupState
    const output = this.#ordering?.take()
    const writes = [...this.#writes.splice(0), ...(output ? records.putOutput(epoch, output) : [])]
    const messages = output?.messages ?? []
    const { store } = engine.branch.environment
    const send = (): void => this.#send(epoch, members, messages)
    if (messages.every(({ message }) => message.type === 'commit') && !output?.votes.some(({ vote }) => vote)) {
      // A commit rests on votes that are saved already, and a step is saved along with its delivery.
      store.defer(writes)
      if (messages.length > 0) Promise.resolve().then(send)
    } else store.write(writes).then(send, ignore) // The store reports its own failure.
  }

  #send(epoch: number, members: readonly Member[], messages: Output['messages']): void {
    const { mesh, engine } = this.#parts
    const self = engine.branch.environment.network.peer
    for (const { to, message } of messages) {
      for (const { peer } of to.map((member) => members[member] as Member)) {
        if (peer === self) this.receive({ peer, epoch, message })
        else mesh.get(peer)?.send({ type: 'order', epoch, message })
      }
    }
  }
}
