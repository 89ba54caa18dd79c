import { Emitter } from '../../src/base/async.ts'
import type { Discovery, Notice, Sighting } from '../../src/net/discovery.ts'
import type { Network } from '../../src/net/network.ts'
import type { Wire } from './wire.ts'

/** Multicast on one virtual LAN. A question or an answer is lost where a path is blocked. */
export class SimDiscovery implements Discovery {
  readonly heard = new Emitter<Sighting>()
  readonly #wire: Wire
  readonly #network: Network
  #notice: Notice | undefined

  constructor(wire: Wire, network: Network) {
    this.#wire = wire
    this.#network = network
    wire.discoverers.add(this)
  }

  announce(notice: Notice | undefined): void {
    this.#notice = notice
  }

  ask(): void {
    const wire = this.#wire
    const self = this.#network.peer
    for (const other of wire.discoverers) {
      const { peer, addresses } = other.#network
      const notice = other.#notice
      const isBlocked = Math.max(wire.openAtMs(self, peer), wire.openAtMs(peer, self)) > wire.scheduler.nowMs
      if (other === this || notice === undefined || isBlocked) continue
      wire.scheduler.after(2 * wire.latencyMs(peer, self), () => {
        if (wire.discoverers.has(this)) this.heard.emit({ ...notice, peer, addresses })
      })
    }
  }

  async close(): Promise<void> {
    this.#wire.discoverers.delete(this)
  }
}
