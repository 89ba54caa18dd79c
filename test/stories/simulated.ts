import { Dice } from '../../sim/base/dice.ts'
import { simulate } from '../../sim/run.ts'
import { Machine } from '../../sim/world/machine.ts'
import { Scheduler } from '../../sim/world/scheduler.ts'
import { Wire } from '../../sim/world/wire.ts'
import { World } from './world.ts'

const blockMs = 50

class SimulatedWorld extends World {
  scheduler = new Scheduler()
  machines = []
  #options

  constructor(seed, discovers) {
    super()
    this.wire = new Wire(this.scheduler, new Dice(`wire ${seed}`), 10)
    this.#options = { seed, maxSyncMs: 5, discovers }
  }

  nowMs() {
    return this.scheduler.nowMs
  }

  sleep(delayMs) {
    return this.scheduler.sleep(delayMs)
  }

  place() {
    this.machines.push(new Machine(this.wire, `host${this.machines.length}`, this.#options))
    return this.machines.at(-1)
  }

  boot(machine, role) {
    return machine.boot(role)
  }

  stop(machine, _host, how) {
    machine.kill(how === 'silent')
  }

  block(side, otherSide, how) {
    const ways = how === 'in' ? ['1,0'] : ['1,0', '0,1']
    const sideOf = (name) =>
      [side, otherSide].findIndex((machines) => machines.some((machine) => machine.name === name))
    let cancel
    const renew = () => {
      this.wire.block(blockMs + 1, (from, to) => ways.includes(`${sideOf(from)},${sideOf(to)}`))
      cancel = this.scheduler.after(blockMs, renew)
    }
    renew()
    return () => cancel()
  }
}

/** Runs a story on a virtual clock, network and disk. `isCramped` makes logs and batches tiny. */
export function inSimulator(story, { seed = 1, discovers = false, isCramped = false } = {}) {
  const world = new SimulatedWorld(seed, discovers)
  return simulate(world.scheduler, isCramped, () => story(world))
}
