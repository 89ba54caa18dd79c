import type { Clock } from '../../src/base/clock.ts'
import type { Environment } from '../../src/platform/environment.ts'
import type { Role } from '../../src/store/format.ts'
import { Store } from '../../src/store/store.ts'
import { Dice } from '../base/dice.ts'
import { SimDiscovery } from './discovery.ts'
import { Drive } from './drive.ts'
import type { SimLink } from './link.ts'
import { SimNetwork } from './network.ts'
import { standInSuite } from './suite.ts'
import type { Wire } from './wire.ts'

const startOfTimeMs = Date.UTC(2030, 0, 1)

interface MachineOptions {
  readonly seed: number
  readonly maxSyncMs: number
  readonly discovers: boolean
}

interface Process {
  readonly network: SimNetwork
  readonly discovery: SimDiscovery | undefined
  stopClock(): void
}

/** A computer that runs one node or server at a time, each in an environment of its own. */
export class Machine {
  readonly name: string
  readonly drive: Drive
  /** How far its wall clock is off. */
  skewMs = 0
  /** Makes it a device that has all of an identity but its signing key. */
  signsWrongly = false
  readonly #wire: Wire
  readonly #dice: Dice
  readonly #discovers: boolean
  #port = 1
  #process: Process | undefined

  constructor(wire: Wire, name: string, { seed, maxSyncMs, discovers }: MachineOptions) {
    this.name = name
    this.#wire = wire
    this.#discovers = discovers
    this.#dice = new Dice(`${seed} ${name}`)
    this.drive = new Drive(new Dice(`${seed} ${name} drive`), maxSyncMs)
  }

  get address(): string {
    return `/sim/${this.#port}/p2p/${this.name}`
  }

  get links(): readonly SimLink[] {
    return [...(this.#process?.network.links ?? [])]
  }

  /** Its next process listens somewhere else. */
  move(): void {
    this.#port++
  }

  async boot(role: Role): Promise<Environment> {
    const { scheduler } = this.#wire
    let isAlive = true
    const clock: Clock = {
      now: () => Math.floor(startOfTimeMs + scheduler.nowMs + this.skewMs),
      elapsed: () => scheduler.nowMs,
      after: (delayMs, action) => scheduler.after(delayMs, () => isAlive && action()),
    }
    const network = new SimNetwork(this.#wire, clock, this.name, this.address)
    const discovery = this.#discovers ? new SimDiscovery(this.#wire, network) : undefined
    const stopClock = (): void => {
      isAlive = false
    }
    this.#process = { network, discovery, stopClock }
    const store = await Store.open(this.drive.mount(clock), role)
    const suite = standInSuite(() => this.signsWrongly)
    return { clock, random: (length) => this.#dice.bytes(length), suite, network, store, discovery }
  }

  /** Ends the process where it stands. If the machine loses power too, its peers are not told. */
  kill(losesPower: boolean): void {
    this.#process?.stopClock()
    this.#process?.network.die(losesPower)
    this.#process?.discovery?.close()
    this.#process = undefined
  }
}
