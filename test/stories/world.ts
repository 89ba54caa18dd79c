import { createGroup, joinGroup } from 'colony-edge/groups'
import { expect } from 'vitest'
import { deferred } from '../../src/base/async.ts'
import { openNode } from '../../src/edge/node.ts'
import { openBorder } from '../../src/server/border.ts'
import { openCore } from '../../src/server/core.ts'
import { decode } from '../../src/wire/codec.ts'
import { downward, treeProtocol, upward } from '../../src/wire/tree-messages.ts'

const openers = { node: openNode, border: openBorder, core: openCore }
const patienceMs = 45_000

function overhear(network) {
  const heard = { bytes: 0, messages: [] }
  const tap = (link, protocol, codec) => {
    const read = link.read.bind(link)
    link.read = async () => {
      const frame = await read()
      heard.bytes += frame.length
      if (protocol === treeProtocol && frame[0] === 1) heard.messages.push(decode(codec, frame.subarray(1)))
      return frame
    }
    return link
  }
  const [dial, handle] = [network.dial.bind(network), network.handle.bind(network)]
  network.dial = async (addresses, protocol, signal) => tap(await dial(addresses, protocol, signal), protocol, downward)
  network.handle = (protocol, accept) => handle(protocol, (link) => accept(tap(link, protocol, upward)))
  return heard
}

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
  async cores(count, k, options = {}) {
    const all = []
    while (all.length < count) all.push(await this.core({ k, ...options }))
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

  /** Keeps two sides from hearing each other, or with `in` only the first from hearing. Returns what heals it. */
  part(side, otherSide, how = 'both') {
    const places = (hosts) => hosts.map((host) => this.#runs.get(host).place)
    return this.block(places(side), places(otherSide), how)
  }

  /** How many bytes a host has read from its links, and every message of the tree protocol among them. */
  heardBy(host) {
    return this.#runs.get(host).heard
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
    const environment = await this.boot(place, role)
    const heard = overhear(environment.network)
    const host = await openers[role](environment, options)
    this.#runs.set(host, { role, options, place, heard, death: deferred() })
    this.started?.(host)
    return host
  }
}
