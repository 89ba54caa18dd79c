import { Emitter, Serial } from '../src/base/async.ts'
import type { ObjectKey } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import { type Dots, type Vector, zero } from '../src/causal/vector.ts'
import type { Engine } from '../src/edge/engine.ts'
import type { Write } from '../src/store/disk.ts'
import type { Delivery } from '../src/tree/intake.ts'
import { dotsOf, type Envelope } from '../src/wire/envelope.ts'
import type { Advance } from '../src/wire/tree-messages.ts'
import type { Snapshot, Welcome } from './messages.ts'
import type { Records } from './records.ts'
import type { Effect } from './state.ts'

/** Moves the base with no word on any object, so the intake fetches what each one lacks. */
function jumpTo(to: Vector, time: number, covered: Dots): Advance {
  return { unwatched: [], from: zero, to, time, entries: [], covered, watching: [], due: [] }
}

/** Feeds the group's log to the node's mirror, in order. It runs behind the ordering, which never waits for a fetch. */
export class Deliveries {
  /** Fires after each step. */
  readonly delivered = new Emitter()
  /** Fires for each envelope that becomes visible, with the number of transactions that were ordered before it. */
  readonly ordered = new Emitter<{ readonly envelope: Envelope; readonly after: number }>()
  /** Fires when a welcome has made ordered transactions visible all at once. */
  readonly jumped = new Emitter<{ readonly from: number; readonly to: number }>()
  /** The position of the last step that is visible. */
  position = 0
  /** How many ordered transactions are visible. */
  transactions = 0
  /** The objects that the group feeds, as of that position. */
  fed = new Set<ObjectKey>()
  readonly #engine: Engine
  readonly #records: Records
  readonly #queue = new Serial()
  #waiting = 0
  #stopped = false

  constructor(engine: Engine, records: Records) {
    this.#engine = engine
    this.#records = records
  }

  get isFull(): boolean {
    return this.#waiting >= limits.maxUndeliveredSteps
  }

  /** Runs `task` once all that was given before is visible, and nothing later is. It is skipped after `stop`. */
  after(task: () => void | Promise<void>): void {
    this.#waiting++
    this.#queue
      .run(() => (this.#stopped ? undefined : task()))
      .catch((error: unknown) => this.#stopped || this.#engine.life.fail(error))
      .finally(() => {
        this.#waiting--
        if (!this.#stopped) this.delivered.emit()
      })
  }

  /** `snapshot`, if given, is saved with the step: only from then on is the log before it not needed. */
  step(position: number, effects: readonly Effect[], snapshot: Snapshot | undefined): void {
    this.after(async () => {
      const writes = snapshot ? await this.#records.putSnapshot(snapshot) : [this.#records.putDelivered(position)]
      for (const effect of effects.slice(0, -1)) await this.#deliver(effect, [])
      await this.#deliver(effects.at(-1), writes)
      this.position = position
    })
  }

  /** Takes the mirror to the welcome's position. `writes` are saved with it. */
  async welcome({ snapshot, base, time, tail }: Welcome, writes: readonly Write[]): Promise<void> {
    const all = [...(await this.#records.putSnapshot(snapshot)), ...writes]
    await this.#intake({ advance: jumpTo(base, time, snapshot.covered), envelopes: tail, writes: all })
    this.#engine.progress.reach('ordered', snapshot.ordered)
    this.position = snapshot.position
    this.fed = new Set(snapshot.fed)
    const jump = { from: this.transactions, to: snapshot.transactions }
    this.transactions = jump.to
    if (jump.to > jump.from) this.jumped.emit(jump)
  }

  /** Resolves once the step under way is done. */
  stop(): Promise<void> {
    this.#stopped = true
    return this.#queue.run(() => {})
  }

  async #deliver(effect: Effect | undefined, writes: readonly Write[]): Promise<void> {
    if (effect?.type === 'attach') this.fed = new Set()
    if (effect?.type === 'advance') await this.#intake({ advance: effect.advance, fed: this.fed, writes })
    else if (effect?.type === 'share') {
      const { base, time, envelopes } = effect
      await this.#intake({ advance: jumpTo(base, time, zero), envelopes, writes })
      this.#engine.progress.reach('ordered', dotsOf(envelopes))
      for (const envelope of envelopes.filter(({ isCheckpoint }) => !isCheckpoint)) {
        const after = this.transactions
        this.transactions += envelope.last - envelope.first + 1
        this.ordered.emit({ envelope, after })
      }
    } else await this.#engine.branch.environment.store.write(writes)
  }

  #intake(delivery: Delivery): Promise<void> {
    return this.#engine.branch.intake.deliver({ ...delivery, mayFallBehind: true })
  }
}
