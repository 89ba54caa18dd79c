import { Emitter } from '../src/base/async.ts'
import { getOrCreate } from '../src/base/collections.ts'
import { LimitError } from '../src/base/errors.ts'
import type { ObjectKey } from '../src/base/ids.ts'
import { limits, timing } from '../src/base/limits.ts'
import { covers, type Dots, join, meet, type Vector, zero } from '../src/causal/vector.ts'
import { Requests } from '../src/net/requests.ts'
import { interestIn, PermitBook } from '../src/policy/permits.ts'
import type { Branch } from '../src/tree/branch.ts'
import type { Upstream } from '../src/tree/intake.ts'
import { serve } from '../src/tree/serve.ts'
import { type Answer, type Call, declined } from '../src/wire/call-messages.ts'
import { envelopesOf, select } from '../src/wire/envelope.ts'
import type { Permit } from '../src/wire/permit.ts'
import { type Fetched, type FetchRequest, type Interest, nothingFetched } from '../src/wire/tree-messages.ts'
import type { Mesh, Peer } from './mesh.ts'
import type { GroupMessage } from './messages.ts'

type Message<Type> = Extract<GroupMessage, { type: Type }>

interface Neighbour {
  readonly keys: Set<ObjectKey>
  readonly fetches: Requests<Fetched>
  readonly calls: Requests<Answer>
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
  /** Fires for objects that no member caches any more. */
  readonly narrowed = new Emitter<readonly ObjectKey[]>()
  /** Fires when a member waits for a version. */
  readonly sought = new Emitter<Message<'seek'>>()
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
    mesh.lost.on((peer) => {
      const neighbour = this.#neighbours.get(peer)
      neighbour?.fetches.giveUp()
      neighbour?.calls.giveUp()
    })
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

  unwatch(keys: readonly ObjectKey[]): void {
    this.#branch.direct.unwatch(keys)
    this.#tell()
    this.#mesh.broadcast({ type: 'unwatch', keys })
    this.#release(keys)
  }

  seek(goal: Vector, dots: Dots): void {
    const message = { type: 'seek', goal, dots } as const
    this.#branch.direct.seek(goal, dots)
    this.#mesh.broadcast(message)
    this.sought.emit(message)
  }

  call(call: Call): Promise<Answer> {
    const peer = !this.#branch.uplink.session && this.#mesh.alive().find(({ status }) => status?.server !== undefined)
    return peer
      ? this.#of(peer).calls.ask((id) => peer.send({ type: 'call', id, call }))
      : this.#branch.direct.call(call)
  }

  async fetch(since: ReadonlyMap<ObjectKey, Vector>, atLeast: Vector, version?: Vector): Promise<readonly Fetched[]> {
    const { direct } = this.#branch
    const replies: Fetched[] = []
    let missing = since
    const take = (reply: Fetched): void => {
      replies.push(reply)
      missing = stillMissing(missing, reply, atLeast)
    }
    const ask = (peer: Peer, wanted: typeof since, mayForward: boolean): Promise<Fetched> => {
      const request = direct.request(wanted, atLeast, version)
      return this.#of(peer).fetches.ask((id) => peer.send({ type: 'fetch', id, request, mayForward }))
    }
    for (const peer of this.#mesh.alive()) {
      const cached = new Map([...missing].filter(([key]) => this.#of(peer).keys.has(key)))
      if (cached.size > 0 && peer.isAlive) take(await ask(peer, cached, false))
    }
    if (missing.size > 0) for (const reply of await direct.fetch(missing, atLeast, version)) take(reply)
    for (const peer of this.#mesh.alive()) {
      // Once a server has said no, there is no point in having others ask again.
      if (missing.size === 0 || replies.some(({ denied, pruned }) => denied.length + pruned.length > 0)) break
      if (peer.isAlive && peer.status?.rank) take(await ask(peer, missing, true))
    }
    return replies
  }

  receive(peer: Peer, message: Message<'watch' | 'unwatch' | 'seek' | 'fetch' | 'fetched' | 'call' | 'answer'>): void {
    const neighbour = this.#of(peer)
    switch (message.type) {
      case 'watch':
        this.#widen(neighbour, message.interest)
        break
      case 'unwatch':
        this.#release(message.keys.filter((key) => neighbour.keys.delete(key)))
        break
      case 'seek':
        this.sought.emit(message)
        break
      case 'fetch':
        this.#serve(neighbour, nothingFetched, () => this.#gather(peer, message.request, message.mayForward)).then(
          (fetched) => peer.send({ type: 'fetched', id: message.id, fetched }),
        )
        break
      case 'fetched':
        this.#branch.checks.verifier.check(envelopesOf(message.fetched.entries))
        neighbour.waitedMs = 0
        neighbour.fetches.answer(message.id, message.fetched)
        break
      case 'call':
        this.#serve(neighbour, declined('the sync point is busy'), () => this.#branch.direct.call(message.call)).then(
          (answer) => peer.send({ type: 'answer', id: message.id, answer }),
        )
        break
      case 'answer':
        neighbour.calls.answer(message.id, message.answer)
    }
  }

  /** Forgets the nodes that the mesh has forgotten, and stops waiting for those that do not answer. */
  tick(): void {
    for (const [peer, neighbour] of this.#neighbours) {
      if (this.#mesh.get(peer.id) !== peer && this.#neighbours.delete(peer)) this.#release([...neighbour.keys])
      const isIdle = !peer.isBusy && !peer.status?.isCatchingUp
      neighbour.waitedMs = neighbour.fetches.isWaiting && isIdle ? neighbour.waitedMs + timing.groupTickMs : 0
      if (neighbour.waitedMs > timing.dialMs) neighbour.fetches.giveUp()
    }
  }

  stop(): void {
    for (const { fetches, calls } of this.#neighbours.values()) for (const requests of [fetches, calls]) requests.end()
  }

  #of(peer: Peer): Neighbour {
    return getOrCreate(this.#neighbours, peer, () => ({
      keys: new Set(),
      fetches: new Requests(nothingFetched),
      calls: new Requests(declined('the link to the sync point was lost')),
      waitedMs: 0,
      serving: 0,
    }))
  }

  #tell(): void {
    const untold = this.#untold.splice(0)
    if (untold.length === 0) return
    const permits = [...new Set(untold.flatMap((interest) => interest.permits))]
    this.#mesh.broadcast({ type: 'watch', interest: { keys: untold.flatMap(({ keys }) => keys), permits } })
  }

  #release(keys: readonly ObjectKey[]): void {
    const neighbours = [...this.#neighbours.values()]
    const { cache } = this.#branch.mirror
    this.narrowed.emit(keys.filter((key) => !cache.has(key) && !neighbours.some((other) => other.keys.has(key))))
  }

  #ownInterest(): Interest {
    return interestIn(this.#branch.mirror.cache.keys(), this.#branch.permits)
  }

  /** In the background, since the link also carries the ordering. */
  async #serve<Reply>(neighbour: Neighbour, fallback: Reply, work: () => Promise<Reply>): Promise<Reply> {
    const hasRoom = ++neighbour.serving <= limits.maxConcurrentFetches
    // A store that fails stops the node, and says so itself.
    const reply = hasRoom ? await work().catch(() => fallback) : fallback
    neighbour.serving--
    return reply
  }

  #widen(neighbour: Neighbour, interest: Interest): void {
    for (const key of interest.keys) neighbour.keys.add(key)
    if (neighbour.keys.size > limits.maxCachedObjects) {
      neighbour.keys.clear()
      throw new LimitError('the member watches too many objects')
    }
    this.#permits.add(interest.permits)
    this.widened.emit(interest)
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
      pruned: far.pruned,
    }
  }
}
