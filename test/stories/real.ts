import { setTimeout as sleep } from 'node:timers/promises'
import { onTestFinished } from 'vitest'
import { Switchboard } from '../../sim/chaos/switchboard.ts'
import { openEnvironment } from '../../src/platform/node.ts'
import { folder, listen } from '../support/cluster.ts'
import { World } from './world.ts'

/** Hosts in this process, on real disks and libp2p links that pass through proxies. */
class RealWorld extends World {
  #places = []

  nowMs() {
    return performance.now()
  }

  sleep(delayMs) {
    return sleep(delayMs)
  }

  async place() {
    return { dir: await folder() }
  }

  async boot(place, role) {
    await place.bury?.()
    const environment = await openEnvironment({ dir: place.dir, listen }, role)
    place.switchboard = new Switchboard(environment.network)
    place.peer = environment.network.peer
    this.#places.push(place)
    return { ...environment, network: place.switchboard.network }
  }

  started(host) {
    onTestFinished(() => {
      // A host waits some seconds for a silent link to take its goodbye.
      this.block(this.#places, this.#places, 'cut')
      return host.close()
    })
  }

  /** Closing would close its sockets, so a silent one is closed only when it is started again. */
  async stop(place, host, how) {
    const others = this.#places.filter((other) => other !== place)
    const heal = this.block([place], others, how === 'silent' ? 'both' : 'cut')
    place.bury = () => host.close().then(heal)
    if (how !== 'silent') await host.close()
  }

  block(side, otherSide, how = 'both') {
    const peersOf = (places) => places.map(({ peer }) => peer)
    const blockAt = (places, from, way) => places.map(({ switchboard }) => switchboard.block(peersOf(from), way))
    const heals = [...blockAt(side, otherSide, how), ...blockAt(otherSide, side, how === 'in' ? 'out' : how)]
    return () => {
      for (const heal of heals) heal()
    }
  }
}

export const overSockets = (story) => story(new RealWorld())
