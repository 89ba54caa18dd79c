import { limits } from '../src/base/limits.ts'
import type { Write } from '../src/store/disk.ts'
import { ordinal, positions, put, type Store, under } from '../src/store/store.ts'
import { type Codec, type Decoded, struct, uint } from '../src/wire/codec.ts'
import { groupName, inviteSecret } from './invite.ts'
import { type Snapshot, seat, snapshot } from './messages.ts'
import { frontier, type Step, step, vote } from './ordering/messages.ts'
import type { Output, Standing } from './ordering/ordering.ts'

const prefix = 'group/'
const keys = {
  membership: `${prefix}membership`,
  snapshot: `${prefix}snapshot`,
  delivered: `${prefix}delivered`,
  standing: `${prefix}standing`,
  step: `${prefix}step/`,
  vote: `${prefix}vote/`,
}
const stepsPerRead = 64

const membership = struct({ secret: inviteSecret, name: groupName, seat })
const standing = struct({ epoch: uint, executed: frontier, proposed: uint })
const savedVote = struct({ owner: uint, n: uint, vote })
const anything: Codec<unknown> = { write() {}, read: (reader) => reader.raw(reader.remaining) }

/** Which group the node is in, and under which seat. */
type Membership = Decoded<typeof membership>

interface SavedLog {
  readonly snapshot: Snapshot
  /** The steps after the snapshot. */
  readonly steps: readonly Step[]
  /** The position up to which the mirror has them. It is never below the snapshot's. */
  readonly delivered: number
}

/** What a member keeps in its node's store. */
export class Records {
  readonly #store: Store
  #reserved: Membership | undefined

  constructor(store: Store) {
    this.#store = store
  }

  membership(): Promise<Membership | undefined> {
    return this.#store.get(keys.membership, membership)
  }

  /**
   * Sets out for another group. What is on the disk is hidden, and stays until `claim`: the old group may need this
   * node's votes, and must not lose them to an invite that leads nowhere.
   */
  reserve(value: Membership): void {
    this.#reserved = value
  }

  /** Makes the reserved membership, if there is one, the one on the disk. */
  async claim(writes: readonly Write[]): Promise<void> {
    if (this.#reserved) await this.replaceAll([put(keys.membership, membership, this.#reserved), ...writes])
    this.#reserved = undefined
  }

  async log(): Promise<SavedLog | undefined> {
    if (this.#reserved) return undefined
    const saved = await this.#store.get(keys.snapshot, snapshot)
    if (saved === undefined) return undefined
    const steps = await this.#store.scan(positions(keys.step, saved.position, Number.MAX_SAFE_INTEGER), step)
    return {
      snapshot: saved,
      steps: steps.map(([, value]) => value),
      delivered: (await this.#store.get(keys.delivered, uint)) ?? 0,
    }
  }

  async votes(epoch: number): Promise<{ readonly standing: Standing | undefined; readonly votes: Output['votes'] }> {
    const saved = await this.#store.get(keys.standing, standing)
    const votes = await this.#store.scan(under(`${keys.vote}${ordinal(epoch)}/`), savedVote)
    return { standing: saved?.epoch === epoch ? saved : undefined, votes: votes.map(([, value]) => value) }
  }

  /** Some of the steps that follow `position`, or none if the next one is not here. */
  async stepsAfter(position: number): Promise<Step[]> {
    if (this.#reserved) return []
    const found = await this.#store.scan(positions(keys.step, position, position + stepsPerRead), step)
    const gap = found.findIndex(([key], place) => key !== keys.step + ordinal(position + place + 1))
    return found.slice(0, gap === -1 ? undefined : gap).map(([, value]) => value)
  }

  putStep(position: number, value: Step): Write {
    return put(keys.step + ordinal(position), step, value)
  }

  putDelivered(position: number): Write {
    return put(keys.delivered, uint, position)
  }

  /** Also drops the steps that are too old to be worth sending to a member that lags. */
  async putSnapshot(value: Snapshot): Promise<Write[]> {
    const old = await this.#store.scan(
      positions(keys.step, 0, Math.max(0, value.position - limits.retainedSteps)),
      anything,
    )
    return [put(keys.snapshot, snapshot, value), this.putDelivered(value.position), ...old.map(([key]) => ({ key }))]
  }

  putOutput(epoch: number, output: Output): Write[] {
    const writes = output.votes.map(({ owner, n, vote }): Write => {
      const key = `${keys.vote}${ordinal(epoch)}/${owner}/${n}`
      return vote ? put(key, savedVote, { owner, n, vote }) : { key }
    })
    if (output.standing) writes.push(put(keys.standing, standing, { epoch, ...output.standing }))
    return writes
  }

  /** Replaces everything, in one batch, so that a seat is never kept without its votes. */
  async replaceAll(writes: readonly Write[]): Promise<void> {
    await this.#store.write([])
    const all = await this.#store.scan(under(prefix), anything)
    await this.#store.write([...all.map(([key]) => ({ key })), ...writes])
  }
}
