import { Emitter, ignore, Pump } from '../base/async.ts'
import { type Cancel, type Clock, every, jitter } from '../base/clock.ts'
import { limits, timing } from '../base/limits.ts'
import { isTcp } from '../net/addresses.ts'
import type { Discovery, Notice, Sighting } from '../net/discovery.ts'
import type { Environment } from './environment.ts'
import { type Lan, presentLans } from './node-lan.ts'
import { encodeAnswer, encodeQuestion, parsePacket } from './node-mdns-records.ts'
import { type Multicast, openMulticast } from './node-multicast.ts'

type World = Pick<Environment, 'clock' | 'random' | 'network'>

/** This device on one network. */
interface Station {
  readonly socket: Multicast
  readonly questions: Throttle
  readonly answers: Throttle
}

/** Discovery by multicast DNS, on each local network that the device is on as they come and go. */
export class MdnsDiscovery implements Discovery {
  readonly heard = new Emitter<Sighting>()
  readonly #world: World
  readonly #stations = new Map<string, Station>()
  /** A port that cannot be had after the start is tried again at the next scan. */
  readonly #scans = new Pump(() => this.#scan(), ignore)
  #stopScanning: Cancel = ignore
  #notice: Notice | undefined
  #window = { endMs: 0, sightings: 0 }
  #isClosed = false

  private constructor(world: World) {
    this.#world = world
  }

  /** Starts even if there is no network. Rejects with a `NetworkError` if there is one and the port cannot be had. */
  static async start(world: World): Promise<MdnsDiscovery> {
    const discovery = new MdnsDiscovery(world)
    try {
      await discovery.#scan()
    } catch (error) {
      await discovery.close()
      throw error
    }
    discovery.#stopScanning = every(world.clock, timing.interfaceScanMs, () => void discovery.#scans.request())
    return discovery
  }

  announce(notice: Notice | undefined): void {
    this.#notice = notice
    for (const station of this.#stations.values()) this.#offer(station)
  }

  ask(): void {
    for (const { questions } of this.#stations.values()) questions.request(0)
  }

  close(): Promise<void> {
    this.#isClosed = true
    this.#stopScanning()
    return this.#scans.request()
  }

  async #scan(): Promise<void> {
    const lans = this.#isClosed ? [] : presentLans()
    for (const [key, { socket, questions, answers }] of this.#stations) {
      if (lans.some((lan) => lan.key === key)) continue
      this.#stations.delete(key)
      questions.cancel()
      answers.cancel()
      await socket.close()
    }
    for (const lan of lans) if (!this.#stations.has(lan.key)) await this.#enter(lan)
  }

  async #enter(lan: Lan): Promise<void> {
    const { clock } = this.#world
    const socket = await openMulticast(lan, (packet) => this.#receive(lan, packet))
    if (socket === undefined) return
    const questions = new Throttle(clock, timing.questionGapMs, () => socket.send(encodeQuestion()))
    const answers = new Throttle(clock, timing.answerGapMs, () => this.#answer(lan, socket))
    const station = { socket, questions, answers }
    this.#stations.set(lan.key, station)
    this.#offer(station)
  }

  #receive(lan: Lan, packet: Uint8Array): void {
    const station = this.#stations.get(lan.key)
    if (station === undefined) return
    const { isQuestion, sightings } = parsePacket(packet)
    if (isQuestion) this.#offer(station)
    for (const sighting of sightings) {
      // Otherwise a stranger could have this device dial its own loopback, or any host on the Internet.
      const addresses = lan.select(sighting.addresses)
      if (sighting.peer === this.#world.network.peer || addresses.length === 0) continue
      if (this.#takeRoom()) this.heard.emit({ ...sighting, addresses })
    }
  }

  #takeRoom(): boolean {
    const nowMs = this.#world.clock.elapsed()
    if (nowMs >= this.#window.endMs) this.#window = { endMs: nowMs + timing.sightingWindowMs, sightings: 0 }
    return this.#window.sightings++ < limits.maxSightings
  }

  #offer({ answers }: Station): void {
    if (this.#notice !== undefined) answers.request(jitter(this.#world.random, timing.answerDelayMs))
  }

  /** A network is told only the addresses that are on it: a café has no business with those of a VPN. */
  #answer(lan: Lan, socket: Multicast): void {
    const addresses = lan.select(this.#ownAddresses())
    if (this.#notice === undefined || addresses.length === 0) return
    socket.send(encodeAnswer({ ...this.#notice, peer: this.#world.network.peer, addresses }))
  }

  #ownAddresses(): readonly string[] {
    try {
      return this.#world.network.addresses.filter(isTcp)
    } catch {
      // A wildcard listener lists the interfaces, which can fail, and nothing catches for a timer.
      return []
    }
  }
}

/** Runs an action at most once in `gapMs`. A request that comes too soon waits, and later ones share its run. */
class Throttle {
  readonly #clock: Clock
  readonly #gapMs: number
  readonly #action: () => void
  #nextMs = 0
  #cancel: Cancel | undefined

  constructor(clock: Clock, gapMs: number, action: () => void) {
    this.#clock = clock
    this.#gapMs = gapMs
    this.#action = action
  }

  request(delayMs: number): void {
    this.#cancel ??= this.#clock.after(Math.max(delayMs, this.#nextMs - this.#clock.elapsed()), () => {
      this.#cancel = undefined
      this.#nextMs = this.#clock.elapsed() + this.#gapMs
      this.#action()
    })
  }

  cancel(): void {
    this.#cancel?.()
  }
}
