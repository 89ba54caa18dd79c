import { byPeer } from '../src/net/dialing.ts'
import type { Branch } from '../src/tree/branch.ts'
import type { GroupLog } from './log.ts'
import type { SyncPoint } from './sync-point.ts'

/**
 * Decides what a member does with its own server link. It drops it while the sync point has a good one, holds it as a
 * candidate while that is not so, and uses it as a lone node would while it is stranded.
 */
export class Route {
  readonly #branch: Branch
  readonly #log: GroupLog
  readonly #syncPoint: SyncPoint
  /** The position of the last migration that was followed. */
  #migration = 0

  constructor(branch: Branch, log: GroupLog, syncPoint: SyncPoint) {
    this.#branch = branch
    this.#log = log
    this.#syncPoint = syncPoint
  }

  review(isStranded: boolean): void {
    const { direct, uplink } = this.#branch
    this.#followMigration()
    // A session has one feed, so whichever of the two must stop does so before the other starts.
    if (!isStranded) direct.enable(false)
    this.#syncPoint.review()
    if (isStranded) direct.enable(true)
    uplink.delegate(!isStranded && this.#syncPoint.isServed)
  }

  stop(): void {
    this.#syncPoint.stop()
    this.#branch.direct.enable(true)
    if (this.#migration > 0) this.#branch.uplink.prefer([])
    this.#branch.uplink.delegate(false)
  }

  #followMigration(): void {
    const home = this.#log.state?.home
    if (home === undefined || home.position === this.#migration) return
    const { uplink, environment } = this.#branch
    this.#migration = home.position
    // Another member chose the addresses, perhaps for a transport that this one lacks.
    const usable = home.servers.filter((address) => environment.network.canDial(address))
    uplink.prefer(byPeer(environment.network, usable, 'servers'))
  }
}
