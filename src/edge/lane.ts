import type { Random } from '../base/clock.ts'
import type { Origin, Principal } from '../base/ids.ts'
import { originOf, saltBytes } from '../crypto/identity.ts'

/** How far a transaction has come: on this disk, in the group's log, on one core's disk, or on K. */
export type Stage = 'saved' | 'ordered' | 'accepted' | 'stable'

/** An origin that this node writes under. Each run makes new ones, so no crash or copied folder reuses a number. */
export class Lane {
  readonly salt: Uint8Array
  readonly origin: Origin
  /** The sequence number of its last committed transaction. */
  committed = 0
  /** The sequence number up to which each stage is reached. */
  readonly reached: Record<Stage, number> = { saved: 0, ordered: 0, accepted: 0, stable: 0 }

  constructor(author: Principal, random: Random) {
    this.salt = random(saltBytes)
    this.origin = originOf(author, this.salt)
  }
}
