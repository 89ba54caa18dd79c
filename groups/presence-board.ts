import { Emitter, ignore, Pump } from '../src/base/async.ts'
import { getOrCreate } from '../src/base/collections.ts'
import { LimitError } from '../src/base/errors.ts'
import { type BucketId, bucketOf, type ObjectKey } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import { type Value, valueCodec } from '../src/crdt/value.ts'
import { encode, tryDecode } from '../src/wire/codec.ts'
import type { LogParts } from './log.ts'
import type { Peer } from './mesh.ts'
import type { Member, SealedPresence } from './messages.ts'

interface Posted {
  readonly sealed: SealedPresence
  opened?: Value | undefined
}

interface Neighbour {
  readonly posted: Map<ObjectKey, Posted>
  /** Own topics that it has not been sent as they are now. A slow link gets only the latest of each. */
  readonly unsent: Set<ObjectKey>
  readonly sends: Pump
}

/** Each member's latest value per topic. They travel sealed, straight over the links, and exist only in memory. */
export class PresenceBoard {
  /** Fires when what others have posted may read differently. */
  readonly changed = new Emitter()
  readonly #parts: LogParts
  readonly #own = new Map<ObjectKey, { readonly plain: Uint8Array; sealed: SealedPresence | undefined }>()
  readonly #neighbours = new WeakMap<Peer, Neighbour>()

  constructor(parts: LogParts) {
    this.#parts = parts
    parts.mesh.linked.on((peer) => this.#send(peer, this.#own.keys()))
    parts.mesh.lost.on((peer) => {
      if (peer.channels.length === 0) this.#neighbours.delete(peer)
    })
  }

  post(key: ObjectKey, value: Value | undefined): void {
    const plain = value && encode(valueCodec, value)
    if (plain === undefined) this.#own.delete(key)
    else if (plain.length > limits.maxPresenceBytes) {
      throw new LimitError(
        `The value takes ${plain.length} bytes, and presence may take ${limits.maxPresenceBytes}. Store it in an object.`,
      )
    } else if (!this.#own.has(key) && this.#own.size >= limits.maxPresenceTopics) {
      throw new LimitError(
        `This node is present in ${limits.maxPresenceTopics} topics, which is its limit. Clear some first.`,
      )
    } else this.#own.set(key, { plain, sealed: this.#seal(key, plain) })
    for (const peer of this.#parts.mesh.linkedPeers()) this.#send(peer, [key])
  }

  /** These admission lists have changed, and with them the keys to use and who counts as a reader. */
  reseal(buckets: ReadonlySet<BucketId>): void {
    if (buckets.size === 0) return
    const stale = [...this.#own].filter(([key]) => buckets.has(bucketOf(key)))
    for (const [key, own] of stale) own.sealed = this.#seal(key, own.plain)
    const keys = stale.map(([key]) => key)
    for (const peer of this.#parts.mesh.linkedPeers()) this.#send(peer, keys)
    this.changed.emit()
  }

  receive(peer: Peer, key: ObjectKey, sealed: SealedPresence | undefined): void {
    const { posted } = this.#of(peer)
    if (sealed === undefined) posted.delete(key)
    else if (posted.has(key) || posted.size < 2 * limits.maxPresenceTopics) posted.set(key, { sealed })
    else throw new LimitError('the member is present in too many topics')
    this.changed.emit()
  }

  /** What the member has posted, if both it and this node may read the bucket. */
  valueOf({ peer: id, principal }: Member, key: ObjectKey): Value | undefined {
    const { mesh, engine } = this.#parts
    const peer = mesh.get(id)
    const posted = peer && this.#neighbours.get(peer)?.posted.get(key)
    const bucket = bucketOf(key)
    const admission = engine.branch.mirror.cache.admission(bucket)
    if (!posted || !admission?.can(principal, 'read') || !admission.can(engine.identity.id, 'read')) return undefined
    if (posted.opened === undefined) {
      const plain = engine.keyring.get(bucket, posted.sealed.epoch)?.open(posted.sealed.sealed, placeOf(key, id))
      posted.opened = plain && tryDecode(valueCodec, plain)
    }
    return posted.opened
  }

  /** Undefined while every key here is one that a former reader holds. */
  #seal(key: ObjectKey, plain: Uint8Array): SealedPresence | undefined {
    const { keyring, branch } = this.#parts.engine
    const { random, network } = branch.environment
    const admission = branch.mirror.cache.admission(bucketOf(key))
    const safe = admission && keyring.safeKey(admission, admission.readers(branch.checks.serverClock.now()))
    return safe && { epoch: safe.epoch, sealed: safe.seal(plain, placeOf(key, network.peer), random) }
  }

  #send(peer: Peer, keys: Iterable<ObjectKey>): void {
    const { unsent, sends } = this.#of(peer)
    for (const key of keys) unsent.add(key)
    if (unsent.size > 0) sends.request()
  }

  #of(peer: Peer): Neighbour {
    return getOrCreate(this.#neighbours, peer, () => {
      const unsent = new Set<ObjectKey>()
      const flush = async (): Promise<void> => {
        await peer.drained()
        for (const key of unsent) peer.send({ type: 'presence', key, value: this.#own.get(key)?.sealed })
        unsent.clear()
      }
      return { posted: new Map(), unsent, sends: new Pump(flush, ignore) }
    })
  }
}

/** A value opens only as its sender's, so no member can pass another's off as its own. */
function placeOf(key: ObjectKey, peer: string): string {
  return `presence/${key}/${peer}`
}
