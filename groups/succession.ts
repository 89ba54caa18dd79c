import type { Condition, WaitLimit } from '../src/base/async.ts'
import { timing } from '../src/base/limits.ts'
import { type Invite, inviteSecretBytes } from './invite.ts'
import type { LogParts } from './log.ts'
import { ownAddresses, type Peer } from './mesh.ts'

export interface Successor {
  readonly invite: Invite
  /** Whether this node is to found it. */
  readonly isFounder: boolean
}

/** Lets the members that re-form a group, and can hear each other, end up in the same new one. */
export class Succession {
  /** The new group that another member has made. */
  successor: Invite | undefined
  isReforming = false
  readonly #parts: LogParts
  readonly #changed: Condition
  readonly #announce: () => void

  constructor(parts: LogParts, changed: Condition, announce: () => void) {
    this.#parts = parts
    this.#changed = changed
    this.#announce = announce
  }

  /** Of those that re-form at once, the lowest seat founds the new group. */
  async agree(name: string, limit: WaitLimit): Promise<Successor> {
    const { mesh, engine, seat } = this.#parts
    const { environment } = engine.branch
    const goesFirst = ({ status }: Peer): boolean => status?.isReforming === true && status.seat < seat
    const isHeard = (): boolean => this.successor !== undefined
    this.isReforming = true
    this.#announce()
    try {
      await this.#changed.until(isHeard, { timeoutMs: 2 * timing.heartbeatMs, signal: limit.signal })
      await this.#changed.until(() => isHeard() || !mesh.alive().some(goesFirst), limit)
    } finally {
      this.isReforming = false
    }
    if (this.successor) return { invite: this.successor, isFounder: false }
    const contacts = [{ peer: environment.network.peer, addresses: ownAddresses(environment) }]
    const invite = { secret: environment.random(inviteSecretBytes), name, contacts }
    mesh.broadcast({ type: 'reformed', invite })
    return { invite, isFounder: true }
  }
}
