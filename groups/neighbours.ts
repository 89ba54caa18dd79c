import { Emitter } from '../src/base/async.ts'
import { getOrCreate } from '../src/base/collections.ts'
import { LimitError } from '../src/base/errors.ts'
import type { ObjectKey } from '../src/base/ids.ts'
import { limits, timing } from '../src/base/limits.ts'
import { covers, join, meet, type Vector, zero } from '../src/causal/vector.ts'
import { Requests } from '../src/net/requests.ts'
import { interestIn, PermitBook } from '../src/policy/permits.ts'
import type { Branch } from '../src/tree/branch.ts'
import type { Upstream } from '../src/tree/intake.ts'
import { serve } from '../src/tree/serve.ts'
import { envelopesOf, select } from '../src/wire/envelope.ts'
import {
  type Fetched,
  type FetchRequest,
  type Interest,
  nothingFetched,
  type Permit,
} from '../src/wire/tree-messages.ts'
import type { Mesh, Peer } from './mesh.ts'
import type { GroupMessage } from './messages.ts'

type Message<Type> = Extract<GroupMessage, { type: Type }>

interface Neighbour {
  readonly keys: Set<ObjectKey>
  readonly fetches: Requests<Fetched>
  /** How long fetches have waited with no reply. */
  waitedMs: number
  serving: number
}

/** The objects that `reply` did not bring up to `atLeast`, with how far each has come now. */
function stillMissing(since: ReadonlyMap<ObjectKey, Vector>, reply: Fetched, atLeast: Vector): Map<ObjectKey, Vector> {
  const reached = [...since].map(
    ([key, had]) => [key, join(had, meet(reply.through.get(key) ?? zero, atLeast))] as const,
  )
  return new Map(reached.filter(([, through]) => !covers(through, atLeast)))
}

/**
 * A member's upstream. Each member tells all the others what it caches, so that any of them can take over as sync
 * point and leave nobody unfed. A miss goes to the neighbours that cache the object, and then to a server: the
 * member's own if it has a link, or else a neighbour's.
 */
export class Neighbours implements Upstream {
  /** Fires when the group's interest grows. */
  readonly widened = new Emitter<Interest>()
  readonly #branch: Branch
  readonly #mesh: Mesh
  readonly #fedByGroup: () => ReadonlySet<ObjectKey> | undefined
  readonly #permits: PermitBook
  readonly #neighbours = new Map<Peer, Neighbour>()
  /** Reads that begin together share one message to each neighbour. */
  readonly #untold: Interest[] = []

  constructor(branch: Branch, mesh: Mesh, fedByGroup: () => ReadonlySet<ObjectKey> | undefined) {
    this.#branch = branch
    this.#mesh = mesh
    this.#fedByGroup = fedByGroup
    this.#permits = new PermitBook(branch.checks.permitChecker)
    mesh.linked.on((peer) => peer.send({ type: 'watch', interest: this.#ownInterest() }))
    mesh.lost.on((peer) => this.#neighbours.get(peer)?.fetches.giveUp())
  }

  get fed(): ReadonlySet<ObjectKey> | undefined {
    return this.#branch.direct.fed ?? this.#fedByGroup()
  }

  get isHopeful(): boolean {
    return this.#branch.direct.isHopeful || this.#mesh.alive().length > 0
  }

  /** What this node and the others cache. */
  interest(): Interest {
    const own = this.#ownInterest()
    const keys = new Set([...this.#neighbours.values()].flatMap((neighbour) => [...neighbour.keys]))
    return { keys: [...own.keys, ...keys], permits: [...own.permits, ...interestIn(keys, this.#permits).permits] }
  }

  watch(keys: readonly ObjectKey[], renewed: readonly Permit[]): void {
    const interest = { keys, permits: [...interestIn(keys, this.#branch.permits).permits, ...renewed] }
    this.#branch.direct.watch(keys, renewed)
    this.widened.emit(interest)
    if (this.#untold.push(interest) === 1) Promise.resolve().then(() => this.#tell())
  }

  async fetch(since: ReadonlyMap<ObjectKey, Vector>, atLeast: Vector): Promise<readonly Fetched[]> {
    const { direct } = this.#branch
    const replies: Fetched[] = []
    let missing = since
    const take = (reply: Fetched): void => {
      replies.push(reply)
      missing = stillMissing(missing, reply, atLeast)
    }
    const ask = (peer: Peer, wanted: typeof since, mayForward: boolean): Promise<Fetched> => {
      const request = direct.request(wanted, atLeast)
      return this.#of(peer).fetches.ask((id) => peer.send({ type: 'fetch', id, request, mayForward }))
    }
    for (const peer of this.#mesh.alive()) {
      const cached = new Map([...missing].filter(([key]) => this.#of(peer).keys.has(key)))
      if (cached.size > 0 && peer.isAlive) take(await ask(peer, cached, false))
    }
    if (missing.size > 0) for (const reply of await direct.fetch(missing, atLeast)) take(reply)
    for (const peer of this.#mesh.alive()) {
      // Once a server has said no, there is no point in having others ask again.
      if (missing.size === 0 || replies.some(({ denied }) => denied.length > 0)) break
      if (peer.isAlive && peer.status?.rank) take(await ask(peer, missing, true))
    }
    return replies
  }

  receive(peer: Peer, message: Message<'watch' | 'fetch' | 'fetched'>): void {
    const neighbour = this.#of(peer)
    if (message.type === 'fetch') this.#serve(peer, neighbour, message)
    else if (message.type === 'fetched') {
      this.#branch.checks.verifier.check(envelopesOf(message.fetched.entries))
      neighbour.waitedMs = 0
      neighbour.fetches.answer(message.id, message.fetched)
    } else {
      const { keys, permits } = message.interest
      for (const key of keys) neighbour.keys.add(key)
      if (neighbour.keys.size > limits.maxCachedObjects) {
        neighbour.keys.clear()
        throw new LimitError('the member watches too many objects')
      }
      this.#permits.add(permits)
      this.widened.emit(message.interest)
    }
  }

  /** Forgets the nodes that the mesh has forgotten, and stops waiting for those that do not answer. */
  tick(): void {
    for (const [peer, neighbour] of this.#neighbours) {
      if (this.#mesh.get(peer.id) !== peer) this.#neighbours.delete(peer)
      neighbour.waitedMs = neighbour.fetches.isWaiting && !peer.isBusy ? neighbour.waitedMs + timing.groupTickMs : 0
      if (neighbour.waitedMs > timing.dialMs) neighbour.fetches.giveUp()
    }
  }

  stop(): void {
    for (const { fetches } of this.#neighbours.values()) fetches.end()
  }

  #of(peer: Peer): Neighbour {
    return getOrCreate(this.#neighbours, peer, () => ({
      keys: new Set(),
      fetches: new Requests(nothingFetched),
      waitedMs: 0,
      serving: 0,
    }))
  }

  #tell(): void {
    const untold = this.#untold.splice(0)
    const permits = [...new Set(untold.flatMap((interest) => interest.permits))]
    this.#mesh.broadcast({ type: 'watch', interest: { keys: untold.flatMap(({ keys }) => keys), permits } })
  }

  #ownInterest(): Interest {
    return interestIn(this.#branch.mirror.cache.keys(), this.#branch.permits)
  }

  /** In the background, since the link also carries the ordering. */
  async #serve(peer: Peer, neighbour: Neighbour, { id, request, mayForward }: Message<'fetch'>): Promise<void> {
    const hasRoom = ++neighbour.serving <= limits.maxConcurrentFetches
    // A store that fails stops the node, and says so itself.
    const fetched = hasRoom ? await this.#gather(peer, request, mayForward).catch(() => nothingFetched) : nothingFetched
    neighbour.serving--
    peer.send({ type: 'fetched', id, fetched })
  }

  async #gather(peer: Peer, request: FetchRequest, mayForward: boolean): Promise<Fetched> {
    await peer.drained()
    // The log carries every member's ciphertext to all, so a permit would keep nothing from one. It would also need
    // clocks that agree, which devices with no server may not have.
    const own = await serve(this.#branch.mirror, request, () => true)
    const since = stillMissing(request.since, own, request.atLeast)
    const { session } = this.#branch.uplink
    if (since.size === 0 || !mayForward || session === undefined) return own
    const far = await session.fetch({
      ...request,
      since: new Map([...since.keys()].map((key) => [key, request.since.get(key) ?? zero])),
    })
    const entries = select(own.entries, (key) => !far.through.has(key))
    return {
      entries: [...entries, ...far.entries],
      through: new Map([...own.through, ...far.through]),
      denied: far.denied,
    }
  }
}
