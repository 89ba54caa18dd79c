import { Emitter, ignore, Pump } from '../base/async.ts'
import { covers, join, meet, type Vector, zero } from '../causal/vector.ts'
import type { Pledge } from '../wire/core-messages.ts'
import type { Ledger } from './ledger.ts'
import type { Peer, Peers } from './peers.ts'

/** A peer's pledge, and what that peer held when it made it. */
type Heard = Pledge & { readonly held: Vector }

/**
 * Agrees with the other cores on what is final. A revocation from a device that has long been offline could mask any
 * write that it has not seen, and a masked write can only be taken out of a journal that still has its entries. So each
 * core pledges a horizon to stamp later changes with, and prunes only below the pledges of all.
 */
export class Horizon {
  /** Fires when the pledge has risen, other than with the ledger's vector. */
  readonly raised = new Emitter()
  readonly #ledger: Ledger
  readonly #peers: Peers
  /** A pledge counts once this core holds all that the peer had stamped before it. */
  readonly #heard = new WeakMap<Peer, { counted: Pledge; pending: Heard[] }>()
  // The store reports its own failure.
  readonly #saves = new Pump(() => this.#save(), ignore)
  #wanted: Vector = zero
  #saved: Vector = zero

  constructor(ledger: Ledger, peers: Peers) {
    this.#ledger = ledger
    this.#peers = peers
    peers.removed.on(() => this.raised.emit())
  }

  /** `agreed` vouches for this core's peers, which covers a new core that not every other has named yet. */
  get pledge(): Pledge {
    const own = meet(this.#saved, this.#ledger.vector)
    return { own, agreed: this.#counted().reduce((all, pledge) => meet(all, pledge.own), own) }
  }

  /** No change that this core has yet to hear of masks anything under this vector. */
  get final(): Vector {
    return this.#counted().reduce((all, { agreed }) => meet(all, agreed), this.pledge.agreed)
  }

  /** The peers because of which `horizon` is not final. */
  awaitedFor(horizon: Vector): Peer[] {
    const pledges = this.#counted()
    const lacking = (part: keyof Pledge): Peer[] =>
      this.#peers.all.filter((_, place) => !covers((pledges[place] as Pledge)[part], horizon))
    // One that is down keeps all its neighbours from agreeing, and they are not to blame.
    return lacking('own').length > 0 ? lacking('own') : lacking('agreed')
  }

  /** Resolves once it is pledged. */
  async raise(horizon: Vector): Promise<void> {
    this.#wanted = join(this.#wanted, horizon)
    if (!covers(this.#saved, this.#wanted)) await this.#saves.request()
  }

  /** Call it once the entries of the same message are in the ledger. */
  hear(peer: Peer, heard: Heard): void {
    const before = this.pledge.agreed
    const known = this.#heard.get(peer) ?? { counted: { own: zero, agreed: zero }, pending: [] }
    this.#heard.set(peer, known)
    // The oldest is kept too, since under load the ledger may never hold all of the latest.
    known.pending = [...known.pending.slice(0, 1), heard]
    void this.raise(heard.own)
    if (!covers(before, this.pledge.agreed)) this.raised.emit()
  }

  #counted(): Pledge[] {
    return this.#peers.all.map((peer) => {
      const known = this.#heard.get(peer)
      if (known === undefined) return { own: zero, agreed: zero }
      while (known.pending[0] && covers(this.#ledger.vector, known.pending[0].held)) {
        known.counted = known.pending.shift() as Heard
      }
      return known.counted
    })
  }

  async #save(): Promise<void> {
    const wanted = this.#wanted
    await this.#ledger.pledge(wanted)
    this.#saved = wanted
    this.raised.emit()
  }
}
