import { getOrCreate } from '../base/collections.ts'
import type { ObjectKey } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { join, type Stamp, type Vector, zero } from '../causal/vector.ts'
import { uint } from '../wire/codec.ts'
import { checkpointedBy, type Entry, keysOf, markOf, strip, weightOf } from '../wire/envelope.ts'
import { entry } from '../wire/envelope-codec.ts'
import type { Range, Write } from './disk.ts'
import type { Journal, Trust } from './journal.ts'
import { keys, place } from './journal-records.ts'
import { ordinal, positions, put, type Store, under } from './store.ts'

/** How far into the queue of checkpoints one step looks. */
const checkpointsPerStep = 64

/**
 * One atomic step that takes parts out of a journal. It only reads; its caller saves `writes`, and lets no other step
 * come between. An entry goes when its last part does.
 */
export class Removal {
  readonly writes: Write[] = []
  /** The stamps of the entries that go. */
  readonly dropped: Stamp[] = []
  /** Per object, the weight of the parts that go. */
  readonly freed = new Map<ObjectKey, number>()
  /** The objects whose checkpoint could not be relied on. */
  readonly doubted: ObjectKey[] = []
  /** It covers every entry that pruning touches. */
  through: Vector = zero
  readonly #store: Store
  readonly #journal: Journal
  readonly #parts = new Map<number, Set<ObjectKey>>()
  #room: number = limits.prunedBytesPerStep

  constructor(store: Store, journal: Journal) {
    this.#store = store
    this.#journal = journal
  }

  /** Takes out some of what the oldest checkpoints stand for, of those whose stamp `isRipe`. Says whether any was. */
  async prune(isRipe: (stamp: Stamp) => boolean, trusts: Trust): Promise<boolean> {
    const queue = await this.#store.scan({ ...under(keys.unpruned), limit: checkpointsPerStep }, uint)
    const floors: (Stamp & { readonly key: ObjectKey })[] = []
    for (const [queueKey, index] of queue) {
      const [checkpoint] = await this.#journal.at([index])
      if (checkpoint && !isRipe(checkpoint)) break
      if (checkpoint) await this.#collectPast(checkpoint, trusts, floors)
      if (this.#room <= 0) break
      this.writes.push({ key: queueKey })
    }
    await this.#journal.raiseFloors(floors, this.writes)
    await this.#strip()
    return this.writes.length > 0
  }

  /** Takes out all that the journal has of these objects. */
  async forget(objects: readonly ObjectKey[]): Promise<void> {
    for (const key of objects) {
      await this.#collect(key, under(keys.object(key)), Number.POSITIVE_INFINITY)
      this.writes.push({ key: keys.floor(key) }, { key: keys.latest(key) })
    }
    await this.#strip()
  }

  async #collectPast(checkpoint: Entry, trusts: Trust, floors: (Stamp & { readonly key: ObjectKey })[]): Promise<void> {
    const { core, position, envelope } = checkpoint
    for (const key of checkpointedBy(envelope)) {
      if (this.#room <= 0) return
      if (!trusts(key, markOf(checkpoint, key))) {
        this.doubted.push(key)
        continue
      }
      this.through = join(this.through, envelope.base)
      floors.push({ key, core, position })
      for (const [stamper, last] of envelope.base) {
        await this.#collect(
          key,
          { ...positions(keys.stamps(key, stamper), 0, last), limit: limits.prunedPerScan },
          this.#room,
        )
      }
    }
  }

  async #collect(key: ObjectKey, range: Range, room: number): Promise<void> {
    const rows = await this.#store.scan(range, place)
    let taken = 0
    for (const [rowKey, { index, bytes }] of rows) {
      if (taken >= room && taken > 0) break
      if (!this.#parts.has(index)) taken += bytes
      getOrCreate(this.#parts, index, () => new Set()).add(key)
      this.writes.push({ key: rowKey })
    }
    // A scan that was cut short leaves its checkpoint in the queue.
    this.#room = rows.length === range.limit ? 0 : this.#room - taken
  }

  async #strip(): Promise<void> {
    const parts = [...this.#parts]
    const items = await this.#store.getMany(
      parts.map(([index]) => keys.entry(index)),
      entry,
    )
    for (const [place, [index, objects]] of parts.entries()) {
      const item = items[place] as Entry
      for (const key of objects) {
        this.freed.set(key, (this.freed.get(key) ?? 0) + weightOf(item.envelope, key))
        if (item.envelope.isCheckpoint) this.writes.push({ key: keys.checkpoints(key) + ordinal(index) })
      }
      const envelope = strip(item.envelope, (key) => !objects.has(key))
      if (keysOf(envelope).length > 0) this.writes.push(put(keys.entry(index), entry, { ...item, envelope }))
      else {
        this.writes.push({ key: keys.entry(index) })
        this.dropped.push(item)
      }
    }
  }
}
