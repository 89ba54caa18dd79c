import { type GroupMessage, groupMessage, groupProtocol } from '../../groups/messages.ts'
import { type Codec, decode, optional } from '../../src/wire/codec.ts'
import { coreMessage, coreProtocol } from '../../src/wire/core-messages.ts'
import { downward, treeProtocol, upward } from '../../src/wire/tree-messages.ts'
import { holdsPlaintext } from '../app/objects.ts'
import type { SimLink } from './link.ts'

export const rarePaths = [
  'recovery',
  'no-op',
  'double stamp',
  'epoch change',
  'incompatible base',
  'slow path',
  'catch-up by steps',
  'catch-up by snapshot',
  'fetch from a neighbour',
  'checkpoint',
  'read refused as pruned',
  'core joins a pruned cluster',
  'eviction',
  'reply in pieces',
] as const

type RarePath = (typeof rarePaths)[number]

const codecs = {
  group: optional(groupMessage),
  core: optional(coreMessage),
  down: optional(downward),
  up: optional(upward),
}

/** Reads the frames that pass, to count rare paths and to tell when traffic has stopped. The checker never sees them. */
export class Tap {
  /** The last frame that was no ping, heartbeat or call for a lost member. */
  lastTraffic = { atMs: 0, what: 'nothing' }
  /** It is off while a run is set up, since forming a group changes epochs and sends snapshots too. */
  isCounting = false
  /** Where plaintext was first sent. */
  leak: string | undefined
  onFrame: ((link: SimLink, message: unknown) => void) | undefined
  /** Each time that a path is taken has a name, so that the frames which tell of it count once. */
  readonly #reached = new Map<RarePath, Set<string>>(rarePaths.map((path) => [path, new Set()]))
  readonly #epochs = new Map<string, number>()
  readonly #stamps = new Map<string, string>()

  get counts(): Record<string, number> {
    return Object.fromEntries([...this.#reached].map(([path, times]) => [path, times.size]))
  }

  /** Returns the kind of a frame that a group can do without. */
  observe(link: SimLink, frame: Uint8Array, nowMs: number): string | undefined {
    const isPing = frame.length === 1
    if (isPing || frame[0] !== 1) return undefined
    const read = <T>(codec: Codec<T | undefined>): T => decode(codec, frame) as T
    const group = link.protocol === groupProtocol ? read(codecs.group) : undefined
    // A member that has lost the others keeps calling them. One that answers is sent more than a hello.
    if (group?.type === 'status' || group?.type === 'hello') return undefined
    if (holdsPlaintext(frame)) this.leak ??= `a frame from ${link.self} to ${link.peer}`
    const what = group ? this.#inGroup(group, link.self, nowMs) : link.protocol
    this.lastTraffic = { atMs: nowMs, what: `${link.self} sends ${what} to ${link.peer}` }
    const inTree = link.protocol === treeProtocol && (link.isDialler ? codecs.up : codecs.down)
    this.onFrame?.(
      link,
      group ?? (link.protocol === coreProtocol ? read(codecs.core) : inTree && read<unknown>(inTree)),
    )
    if (link.protocol === coreProtocol) {
      const { gate, entries } = read(codecs.core)
      if (gate) this.#note('core joins a pruned cluster', link.peer)
      for (const { core, position, envelope } of entries) {
        const [dot, stamp] = [`${envelope.origin}:${envelope.last}`, `${core}:${position}`]
        if ((this.#stamps.get(dot) ?? stamp) !== stamp) this.#note('double stamp', dot)
        this.#stamps.set(dot, stamp)
      }
    } else if (link.protocol === treeProtocol && !link.isDialler) {
      const message = read(codecs.down)
      if (message.type === 'goodbye' && message.reason.includes('lacks')) this.#note('incompatible base', `${nowMs}`)
      if (message.type === 'piece') this.#note('reply in pieces', `${link.peer} ${message.of} ${message.id}`)
      if (message.type === 'fetched' && message.fetched.pruned.length > 0)
        this.#note('read refused as pruned', `${nowMs}`)
    } else if (link.protocol === treeProtocol) {
      const message = read(codecs.up)
      if (message.type === 'unwatch') this.#note('eviction', `${link.self} ${nowMs}`)
      for (const { isCheckpoint, origin, last } of message.type === 'push' ? message.envelopes : []) {
        if (isCheckpoint) this.#note('checkpoint', `${origin}:${last}`)
      }
    }
    return group?.type === 'order' || group?.type === 'steps' ? what : undefined
  }

  #inGroup(message: GroupMessage, sender: string, nowMs: number): string {
    const moment = `${sender} ${nowMs}`
    if (message.type === 'steps' && message.steps.length > 0) this.#note('catch-up by steps', moment)
    if (message.type === 'welcome') this.#note('catch-up by snapshot', moment)
    if (message.type === 'fetched' && message.fetched.entries.length > 0) this.#note('fetch from a neighbour', moment)
    if (message.type !== 'order') return message.type
    const { epoch, message: inner } = message
    const instance = `${epoch} ${inner.owner} ${inner.n}`
    if (epoch > (this.#epochs.get(sender) ?? epoch)) this.#note('epoch change', `${epoch}`)
    this.#epochs.set(sender, epoch)
    if (inner.type === 'prepare') this.#note('recovery', instance)
    if (inner.type === 'accept' && inner.ballot === 0) this.#note('slow path', instance)
    if (inner.type === 'commit' && inner.value === undefined) this.#note('no-op', instance)
    return inner.type
  }

  #note(path: RarePath, name: string): void {
    if (this.isCounting) this.#reached.get(path)?.add(name)
  }
}
