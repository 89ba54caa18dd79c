import { Dice } from '../base/dice.ts'
import type { SimDiscovery } from './discovery.ts'
import type { SimLink } from './link.ts'
import type { SimNetwork } from './network.ts'
import type { Scheduler } from './scheduler.ts'
import { Tap } from './tap.ts'

/** A fault of the paths that `applies` picks, until a time. */
interface Spell {
  readonly untilMs: number
  applies(from: string, to: string): boolean
}

/** What lies between the machines, with the faults that it is suffering. */
export class Wire {
  readonly scheduler: Scheduler
  readonly dice: Dice
  readonly tap = new Tap()
  /** The running processes, by the addresses that they listen on. */
  readonly listeners = new Map<string, SimNetwork>()
  readonly discoverers = new Set<SimDiscovery>()
  readonly #maxLatencyMs: number
  #blocks: Spell[] = []
  #delays: (Spell & { readonly delayMs: number })[] = []
  readonly #throttles: (Spell & { readonly bytesPerMs: number })[] = []
  #repeatUntilMs = 0
  #ambush = { nextMs: 0, untilMs: 0 }
  #loss: { readonly untilMs: number; readonly label: string; readonly rate: number } | undefined

  constructor(scheduler: Scheduler, dice: Dice, maxLatencyMs: number) {
    this.scheduler = scheduler
    this.dice = dice
    this.#maxLatencyMs = maxLatencyMs
  }

  block(forMs: number, applies: Spell['applies']): void {
    const { nowMs } = this.scheduler
    this.#blocks = [...this.#blocks.filter(({ untilMs }) => untilMs > nowMs), { untilMs: nowMs + forMs, applies }]
  }

  delay(forMs: number, delayMs: number, applies: Spell['applies']): void {
    this.#delays.push({ untilMs: this.scheduler.nowMs + forMs, delayMs, applies })
  }

  throttle(forMs: number, bytesPerMs: number, applies: Spell['applies']): void {
    this.#throttles.push({ untilMs: this.scheduler.nowMs + forMs, bytesPerMs, applies })
  }

  /** Sends some frames twice. */
  repeat(forMs: number): void {
    this.#repeatUntilMs = this.scheduler.nowMs + forMs
  }

  /**
   * Loses a share of the kinds of ordering message on each path, as links that break and return would. Losing every
   * message of a kind leaves rounds half done far more often than losing single messages does.
   */
  lose(forMs: number, label: string, rate: number): void {
    this.#loss = { untilMs: this.scheduler.nowMs + forMs, label, rate }
  }

  /** Cuts members off just as they announce a commit, which leaves them alone in knowing of it. */
  ambush(forMs: number): void {
    this.#ambush.untilMs = this.scheduler.nowMs + forMs
  }

  /** When the last fault that was begun ends. */
  get calmAtMs(): number {
    const spells = [...this.#blocks, ...this.#delays, ...this.#throttles, this.#ambush]
    return Math.max(this.#repeatUntilMs, this.#loss?.untilMs ?? 0, ...spells.map(({ untilMs }) => untilMs))
  }

  /** When frames from one machine to another next get through. */
  openAtMs(from: string, to: string): number {
    let atMs = 0
    for (const block of this.#blocks) {
      if (block.untilMs > Math.max(atMs, this.scheduler.nowMs) && block.applies(from, to)) atMs = block.untilMs
    }
    return atMs
  }

  latencyMs(from: string, to: string): number {
    let latencyMs = 0.1 + this.dice.below(this.#maxLatencyMs * 10) / 10
    for (const { untilMs, applies, delayMs } of this.#delays) {
      if (untilMs > this.scheduler.nowMs && applies(from, to)) latencyMs += this.dice.below(delayMs)
    }
    return latencyMs
  }

  bytesPerMs(from: string, to: string): number {
    const throttle = this.#throttles.find(({ untilMs, applies }) => untilMs > this.scheduler.nowMs && applies(from, to))
    return throttle?.bytesPerMs ?? Number.POSITIVE_INFINITY
  }

  /** How often a frame that is being sent arrives. */
  copiesOf(link: SimLink, frame: Uint8Array): number {
    const { nowMs } = this.scheduler
    const kind = this.tap.observe(link, frame, nowMs)
    const ambush = this.#ambush
    if (kind === 'commit' && nowMs >= ambush.nextMs && nowMs < ambush.untilMs && this.dice.chance(0.3)) {
      const forMs = Math.min(this.dice.between(800, 4000), ambush.untilMs - nowMs)
      ambush.nextMs = nowMs + forMs
      this.block(forMs, (...ends) => ends.includes(link.self))
    }
    const loss = this.#loss
    const isLossy = kind !== undefined && loss !== undefined && loss.untilMs > nowMs
    if (isLossy && new Dice(`${loss.label} ${link.self} ${link.peer} ${kind}`).chance(loss.rate)) return 0
    return this.#repeatUntilMs > nowMs && this.dice.chance(0.2) ? 2 : 1
  }
}
