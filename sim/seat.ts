import { createGroup, type Group, joinGroup } from '../groups/index.ts'
import { groupIdOf, inviteToken } from '../groups/invite.ts'
import { rethrowUnnamed } from './app/named-errors.ts'
import type { Cluster } from './cluster.ts'
import type { ClientHost } from './hosts.ts'

/** One of a plan's groups, as its users know it. */
export interface Circle {
  invite: string
  /** Whether every seat in it belongs to a host that will return. If not, its majority may be lost for good. */
  isIntact: boolean
}

/** Keeps a host in the group that the plan wants it in, as an application would: it joins again after each start. */
export class Seat {
  group: Group | undefined
  /** The number of the group that it is in, or is trying to join. */
  wanted: number | undefined
  readonly #cluster: Cluster
  readonly #host: ClientHost
  #change: object | undefined

  constructor(cluster: Cluster, host: ClientHost) {
    this.#cluster = cluster
    this.#host = host
  }

  get isBusy(): boolean {
    return this.#change !== undefined
  }

  /** Leaves its group, and joins or founds this one. It does nothing while another change is under way. */
  async move(to: number | undefined): Promise<void> {
    const { program } = this.#host
    if (this.isBusy || program === undefined || (to === this.wanted && this.group)) return
    const change = {}
    this.#change = change
    const isCurrent = (): boolean => this.#change === change
    if (to !== this.wanted) {
      this.#abandon()
      const leaving = this.group?.leave().catch(rethrowUnnamed)
      this.group = undefined
      this.wanted = to
      await leaving
    }
    const group = to !== undefined && isCurrent() && (await this.#enter(program, to).catch(rethrowUnnamed))
    if (!isCurrent()) return
    this.#change = undefined
    if (group) this.take(group)
  }

  take(group: Group): void {
    this.group = group
    this.#host.entered(group)
  }

  resume(): void {
    this.move(this.wanted)
  }

  /** The host's process has ended. */
  drop(isForGood: boolean): void {
    if (isForGood) this.#abandon()
    this.group = undefined
    this.#change = undefined
  }

  #abandon(): void {
    const circle = this.wanted === undefined ? undefined : this.#cluster.circles.get(this.wanted)
    if (circle) circle.isIntact = false
  }

  async #enter(program: NonNullable<ClientHost['program']>, number: number): Promise<Group> {
    const { circles, clients } = this.#cluster
    const circle = circles.get(number)
    if (circle === undefined) {
      const group = await createGroup(program)
      if (circles.has(number)) this.wanted = -1 - circles.size
      circles.set(this.wanted ?? number, { invite: group.invite, isIntact: true })
      return group
    }
    const member = clients.find(({ seat }) => seat.wanted === number && seat.group)
    circle.invite = member?.seat.group?.invite ?? circle.invite
    // Even a try that fails may bring the group's transactions.
    this.#host.record({ type: 'join', group: groupIdOf(inviteToken.parse(circle.invite).secret) })
    return joinGroup(program, circle.invite, { timeoutMs: 5000 })
  }
}
