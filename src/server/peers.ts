import { Emitter, Serial } from '../base/async.ts'
import { ClosedError, InvalidArgumentError, quote } from '../base/errors.ts'
import type { CoreId } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { byPeer } from '../net/dialing.ts'
import type { Environment } from '../platform/environment.ts'
import type { Write } from '../store/disk.ts'
import { put, under } from '../store/store.ts'
import * as field from '../wire/fields.ts'

const prefix = 'peer/'

export interface PeerStatus {
  readonly address: string
  readonly connected: boolean
  /** Why it is not connected. */
  readonly reason?: string
  /** How many of this core's entries it is not known to hold, once it has been heard. */
  readonly lag?: number
}

export interface Peer {
  readonly addresses: readonly string[]
  /** Aborts when the peer is removed or named again, and when the core stops. */
  readonly named: AbortController
  status: PeerStatus
  /** The ID in its stamps, once it has been heard. */
  core?: CoreId
}

/** The cores that this one has named, by their libp2p peer IDs. */
export class Peers {
  readonly added = new Emitter<Peer>()
  readonly removed = new Emitter()
  readonly #environment: Environment
  readonly #peers = new Map<string, Peer>()
  readonly #changes = new Serial()
  #isClosed = false

  constructor(environment: Environment) {
    this.#environment = environment
  }

  get all(): Peer[] {
    return [...this.#peers.values()]
  }

  get(id: string): Peer | undefined {
    return this.#peers.get(id)
  }

  add(addresses: readonly string[]): Promise<void> {
    const named = this.#parse(addresses, 'addPeer')
    return this.load(named.map(([id, own]) => put(prefix + id, field.addresses, own)))
  }

  remove(addresses: readonly string[]): Promise<void> {
    return this.load(this.#parse(addresses, 'removePeer').map(([id]) => ({ key: prefix + id })))
  }

  /** Saves `writes`, and then follows the store, which other processes may have changed too. */
  load(writes: readonly Write[] = []): Promise<void> {
    const { store } = this.#environment
    return this.#changes.run(async () => {
      await store.write(writes)
      const records = await store.scan(under(prefix), field.addresses)
      this.#align(
        new Map(this.#isClosed ? [] : records.map(([key, addresses]) => [key.slice(prefix.length), addresses])),
      )
    })
  }

  close(): void {
    this.#isClosed = true
    for (const { named } of this.#peers.values()) named.abort(new ClosedError('the core has stopped'))
  }

  #align(wanted: ReadonlyMap<string, readonly string[]>): void {
    for (const [id, { addresses, named }] of this.#peers) {
      if (wanted.get(id)?.join() === addresses.join()) continue
      named.abort(new ClosedError('the peer was removed, or named again'))
      this.#peers.delete(id)
      this.removed.emit()
    }
    for (const [id, addresses] of wanted) {
      if (this.#peers.has(id)) continue
      const status = { address: addresses[0] as string, connected: false }
      const peer = { addresses, named: new AbortController(), status }
      this.#peers.set(id, peer)
      this.added.emit(peer)
    }
  }

  #parse(addresses: readonly string[], call: string): (readonly [id: string, addresses: readonly string[]])[] {
    const { network } = this.#environment
    const named = byPeer(network, addresses, `The argument of ${call}`).map((own) => {
      const id = network.peerOf(own[0] as string)
      if (id === undefined || id === network.peer) {
        throw new InvalidArgumentError(
          `${quote(own[0])} does not end in another core's /p2p/ ID. Give that core's whole address.`,
        )
      }
      return [id, own.slice(0, limits.maxAddresses)] as const
    })
    if (named.length === 0)
      throw new InvalidArgumentError(`${call} was given no address. Pass the other core's addresses.`)
    return named
  }
}
