import { createGroup, joinGroup } from 'colony-edge/groups'
import { expect } from 'vitest'
import { deferred } from '../../src/base/async.ts'
import { openNode } from '../../src/edge/node.ts'
import { openBorder } from '../../src/server/border.ts'
import { openCore } from '../../src/server/core.ts'

const openers = { node: openNode, border: openBorder, core: openCore }
const patienceMs = 45_000

/**
 * What a story needs of its surroundings, so that one text runs both in the simulator and over real sockets.
 * A subclass gives `nowMs`, `sleep`, `place`, `boot`, `stop` and `block`.
 */
export class World {
  #runs = new Map()

  node(options = {}) {
    return this.#start('node', options)
  }

  border(options = {}) {
    return this.#start('border', options)
  }

  core(options = {}) {
    return this.#start('core', options)
  }

  async nodes(count, options = {}) {
    const all = []
    while (all.length < count) all.push(await this.node(options))
    return all
  }

  /** Cores that all name each other. */
  async cores(count, k) {
    const all = []
    while (all.length < count) all.push(await this.core({ k }))
    for (const core of all) for (const other of all) if (other !== core) await core.addPeer(other.addresses)
    return all
  }

  /** Puts these hosts in one new group, and waits until each hears all the others. */
  async gather(hosts, options = {}) {
    const groups = [await createGroup(hosts[0], options)]
    for (const host of hosts.slice(1)) groups.push(await joinGroup(host, groups[0].invite, { timeoutMs: patienceMs }))
    for (const group of groups) await this.eventually(() => group.status).toMatchObject({ reachable: hosts.length })
    return groups
  }

  /** Stops a host with no goodbye. Its links are `cut`, or go `silent` as when a laptop's lid closes. */
  async kill(host, how = 'cut') {
    const { place, death } = this.#runs.get(host)
    death.resolve()
    await this.stop(place, host, how)
  }

  /** Starts a killed host again, on the same disk. */
  restart(host) {
    const { role, options, place } = this.#runs.get(host)
    return this.#start(role, options, place)
  }

  /** Resolves when `work` does, or when the host is killed: a dead process is told nothing more. */
  whileAlive(host, work) {
    return Promise.race([this.#runs.get(host).death.promise, work])
  }

  /** Keeps two sides from hearing each other. Returns the function that heals it. */
  part(side, otherSide) {
    const places = (hosts) => hosts.map((host) => this.#runs.get(host).place)
    return this.block(places(side), places(otherSide))
  }

  /** Like `expect.poll`, in this world's time. */
  eventually(read) {
    const poll = async (matcher, args) => {
      for (const deadlineMs = this.nowMs() + patienceMs; ; await this.sleep(20)) {
        try {
          return expect(await read())[matcher](...args)
        } catch (error) {
          if (this.nowMs() > deadlineMs) throw error
        }
      }
    }
    return new Proxy(
      {},
      {
        get:
          (_, matcher) =>
          (...args) =>
            poll(matcher, args),
      },
    )
  }

  async #start(role, options, known) {
    const place = known ?? (await this.place())
    const host = await openers[role](await this.boot(place, role), options)
    this.#runs.set(host, { role, options, place, death: deferred() })
    this.started?.(host)
    return host
  }
}
