import { appendFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { createGroup, type Group, joinGroup } from '../../groups/index.ts'
import { groupIdOf, inviteToken } from '../../groups/invite.ts'
import type { Bucket, ColonyNode } from '../../src/index.ts'
import { Actor } from '../app/actor.ts'
import { drawDeed } from '../app/deeds.ts'
import { rethrowUnnamed } from '../app/named-errors.ts'
import { Dice } from '../base/dice.ts'
import type { Fact } from '../checker/history.ts'

/** One run of one node's process. */
export interface Stint {
  readonly name: string
  /** How often the node has been started. */
  readonly run: number
  readonly seed: number
  /** The file that its events are appended to. */
  readonly history: string
  /** When the round began, in milliseconds since 1970. */
  readonly startMs: number
}

export interface Waits {
  readonly localMs: number
  readonly orderedMs: number
}

const objects = 8
const buckets = 2
/** Each waits for its last deed to end, so a node has this many under way at most. */
const workers = 3
const maxPauseMs = 400
const paceMs = 10

/** The application in a node's process: it performs random deeds for as long as it is told to. */
export class User {
  group: Group | undefined
  readonly #node: ColonyNode
  readonly #stint: Stint
  readonly #dice: Dice
  #buckets: readonly Bucket[] = []
  #actor: Actor | undefined
  #calls = 0
  #isWorking = false

  constructor(node: ColonyNode, stint: Stint) {
    this.#node = node
    this.#stint = stint
    this.#dice = new Dice(`${stint.seed} ${stint.name} ${stint.run}`)
  }

  /** Makes the buckets, and resolves to their IDs. */
  async share(identities: readonly string[]): Promise<string[]> {
    const ids: string[] = []
    while (ids.length < buckets) {
      const bucket = await this.#node.createBucket()
      for (const identity of identities) await bucket.grant(identity, 'write')
      ids.push(bucket.id)
    }
    return ids
  }

  async open(ids: readonly string[], cores: readonly string[]): Promise<void> {
    const { name, run } = this.#stint
    this.#buckets = await Promise.all(ids.map((id) => this.#node.openBucket(id, { timeoutMs: 30_000 })))
    this.#actor = new Actor(this.#node, this.#buckets, objects, {
      record: (fact) => this.#record(fact),
      nextId: (letter) => `${name}.${letter}${run}-${++this.#calls}`,
      sleep,
      cores,
      bookmarks: [],
      usesAllTypes: true,
      mayMask: false,
    })
    if (name === 'ann') this.#actor.workshop.serve(rethrowUnnamed)
  }

  /** Founds a group if there is no invite. Resolves to a fresh invite, or to undefined if it did not get in. */
  async join(invite: string | undefined): Promise<string | undefined> {
    if (this.group) return this.group.invite
    // Even a try that fails may bring the group's transactions.
    if (invite) this.#record({ type: 'join', group: groupIdOf(inviteToken.parse(invite).secret) })
    const group = await (invite ? joinGroup(this.#node, invite) : createGroup(this.#node)).catch(rethrowUnnamed)
    if (!group) return void this.#record({ type: 'note', text: 'did not get into the group' })
    this.group = group
    this.#actor?.enter(group)
    return group.invite
  }

  /** Resolves to whether the group still counts it as a member. */
  async leave(): Promise<boolean> {
    await this.group?.leave()
    const isSeated = this.group?.members.some(({ id }) => id === this.#node.id) === true
    if (isSeated) this.#record({ type: 'note', text: 'has left, and the group could not give up its seat' })
    this.group = undefined
    return isSeated
  }

  async migrateGroup(addresses: readonly string[]): Promise<void> {
    await this.group?.migrate(addresses).catch(rethrowUnnamed)
  }

  work(isOn: boolean): void {
    this.#isWorking = isOn
    for (let worker = 0; isOn && worker < workers; worker++) void this.#toil()
  }

  /** Commits a write every few milliseconds, and resolves to the longest that one took to commit, and to be ordered. */
  async pace(forMs: number): Promise<Waits> {
    const beats = (this.#buckets[0] as Bucket).counter('beats')
    let [localMs, orderedMs] = [0, 0]
    for (const untilMs = performance.now() + forMs; performance.now() < untilMs; await sleep(paceMs)) {
      const startMs = performance.now()
      const commit = await this.#node.update(beats.increment(1))
      localMs = Math.max(localMs, performance.now() - startMs)
      await commit.until('ordered')
      orderedMs = Math.max(orderedMs, performance.now() - startMs)
    }
    return { localMs, orderedMs }
  }

  /** Undefined while a deed is under way, or something cannot be read. */
  async digest(): Promise<string | undefined> {
    return this.#actor?.isIdle && !this.#actor.isUndecided ? this.#actor.digest() : undefined
  }

  async probe(): Promise<boolean> {
    return (await this.#actor?.probe()) ?? false
  }

  async settle(): Promise<void> {
    await this.#actor?.settle()
  }

  async #toil(): Promise<void> {
    while (this.#isWorking) {
      await this.#actor?.perform(drawDeed(this.#dice, objects, this.group ? 0.2 : 0))
      await sleep(this.#dice.below(maxPauseMs))
    }
  }

  /** It is written before the call goes on, so a SIGKILL loses no event that anything else depends on. */
  #record(fact: Fact): void {
    const { history, name, startMs } = this.#stint
    appendFileSync(history, `${JSON.stringify({ ...fact, node: name, atMs: Date.now() - startMs })}\n`)
  }
}
