import type { Message } from '../model/message.ts'
import { listLines } from './checks.ts'
import type { Device } from './cluster.ts'
import { Observer } from './observer.ts'

export interface Post {
  readonly id: string
  readonly device: Device
  readonly startMs: number
  readonly committedMs: number
  stableMs?: number
}

/** Posts messages on their speakers' nodes, and knows which node shows what. */
export class Traffic {
  readonly posts: Post[] = []
  readonly observers: ReadonlyMap<Device, Observer>
  released = 0
  stable = 0
  readonly #waiting = new Map<Message, Device>()
  readonly #fail: (error: unknown) => void
  readonly #signal: AbortSignal

  constructor(devices: readonly Device[], fail: (error: unknown) => void, signal: AbortSignal) {
    this.observers = new Map(devices.map((device) => [device, new Observer(device, fail)]))
    this.#fail = fail
    this.#signal = signal
  }

  /** How many of the posted messages the nodes show, summed over the nodes. */
  get shown(): number {
    return [...this.observers.values()].reduce((sum, { shownAtMs }) => sum + shownAtMs.size, 0)
  }

  get waiting(): number {
    return this.#waiting.size
  }

  /** Posts the message once its parents are visible on the node. A reply that has to wait holds up nothing else. */
  release(message: Message, device: Device): void {
    this.released++
    this.#post(message, device).catch(this.#fail)
  }

  shows(device: Device, id: string): boolean {
    return this.observers.get(device)?.shownAtMs.has(id) === true
  }

  /** For each node: what it lacks, what it is waiting to post, and its status. */
  diagnose(): string[] {
    return [...this.observers.keys()].map((device) => {
      const own = this.posts.filter((post) => post.device === device)
      const troubles = Object.entries({
        lacks: this.posts.filter(({ id }) => !this.shows(device, id)),
        'has yet to post': [...this.#waiting].filter(([, at]) => at === device).map(([message]) => message),
        'awaits the stability of': own.filter(({ stableMs }) => stableMs === undefined),
      })
        .filter(([, items]) => items.length > 0)
        .map(([trouble, items]) => `${trouble} ${listLines(items.map(({ id }) => id))}`)
      const status = spellStatus({ ...device.node.status, group: device.group?.status })
      return `${device.name} ${troubles.join('; ') || 'lacks nothing'}: ${status}`
    })
  }

  async close(): Promise<void> {
    await Promise.all([...this.observers.values()].map((observer) => observer.close()))
  }

  async #post(message: Message, device: Device): Promise<void> {
    const signal = this.#signal
    this.#waiting.set(message, device)
    await this.observers.get(device)?.untilShown(message.parents, signal)
    const startMs = performance.now()
    const commit = await device.channel.post(message.text, message)
    const post: Post = { id: message.id, device, startMs, committedMs: performance.now() }
    this.#waiting.delete(message)
    this.posts.push(post)
    await commit.until('stable', { signal })
    post.stableMs = performance.now()
    this.stable++
  }
}

export function spellStatus(status: object): string {
  return JSON.stringify(status, (_, value: unknown) => (value instanceof Error ? value.message : value))
}
