import { ignore } from '../src/base/async.ts'
import { getOrCreate } from '../src/base/collections.ts'
import { ClosedError } from '../src/base/errors.ts'
import { limits, timing } from '../src/base/limits.ts'
import { askDirections } from './directions.ts'
import { type Contact, groupIdOf, type Invite } from './invite.ts'
import type { GroupLog, LogParts } from './log.ts'

/** Tells the mesh whom to dial: the roster, and whoever the invite, former members and discovery point to. */
export class Scout {
  readonly #parts: LogParts
  readonly #log: GroupLog
  readonly #invite: Invite
  /** Oldest first. */
  readonly #sightings = new Map<string, readonly string[]>()
  /** Per contact, when it may next be asked for directions. Every member may have left, so the pause grows. */
  readonly #asked = new Map<string, { dueAtMs: number; pauseMs: number }>()
  /** One for each request under way, since a signal with many listeners makes Node warn. */
  readonly #requests = new Set<AbortController>()
  #stopListening: (() => void) | undefined
  #isLost = true
  #epoch: number | undefined
  #sinceSearchMs: number = timing.joinRetryMs - timing.groupTickMs

  constructor(parts: LogParts, log: GroupLog, invite: Invite) {
    this.#parts = parts
    this.#log = log
    this.#invite = invite
  }

  start(): void {
    const { discovery } = this.#parts.engine.branch.environment
    const group = groupIdOf(this.#invite.secret)
    discovery?.announce({ group, name: this.#invite.name })
    this.#stopListening = discovery?.heard.on((sighting) => sighting.group === group && this.#note([sighting]))
  }

  /** A node is lost while it has no seat or no majority. The roster that it knows may then have all gone. */
  review(isLost: boolean): void {
    const epoch = this.#log.state?.epoch ?? 0
    if (epoch === this.#epoch && isLost === this.#isLost) return
    this.#epoch = epoch
    this.#isLost = isLost
    this.#relink()
  }

  tick(): void {
    const { engine, mesh } = this.#parts
    this.#sinceSearchMs += timing.groupTickMs
    if (this.#sinceSearchMs < timing.joinRetryMs) return
    this.#sinceSearchMs = 0
    const { state, ordering } = this.#log
    if (this.#isLost || !state?.members.every((member) => this.#log.isAlive(member))) {
      engine.branch.environment.discovery?.ask()
    }
    if (ordering !== undefined || mesh.alive().length > 0) this.#asked.clear()
    else for (const contact of this.#contacts()) this.#ask(contact)
  }

  stop(): void {
    this.#stopListening?.()
    for (const request of this.#requests) request.abort(new ClosedError('this node has left the group'))
    this.#parts.engine.branch.environment.discovery?.announce(undefined)
  }

  #ask(contact: Contact): void {
    const { environment } = this.#parts.engine.branch
    const { clock, network } = environment
    const asked = getOrCreate(this.#asked, contact.peer, () => ({ dueAtMs: 0, pauseMs: 0 }))
    if (asked.dueAtMs > clock.elapsed() || contact.peer === network.peer) return
    asked.dueAtMs = Number.POSITIVE_INFINITY
    const request = new AbortController()
    this.#requests.add(request)
    askDirections(environment, this.#invite.secret, contact, request.signal)
      // Most contacts are simply not there.
      .then((found) => this.#note(found), ignore)
      .then(() => {
        this.#requests.delete(request)
        asked.dueAtMs = clock.elapsed() + asked.pauseMs
        asked.pauseMs = Math.min(timing.maxDirectionsMs, 2 * asked.pauseMs || timing.joinRetryMs)
      })
  }

  #note(found: readonly Contact[]): void {
    for (const { peer, addresses } of found) {
      this.#sightings.delete(peer)
      this.#sightings.set(peer, addresses)
    }
    for (const oldest of [...this.#sightings.keys()].slice(0, -limits.maxSightings)) {
      for (const known of [this.#sightings, this.#asked]) known.delete(oldest)
    }
    this.#relink()
  }

  #relink(): void {
    this.#parts.mesh.keepLinked(this.#contacts())
  }

  #contacts(): Contact[] {
    const members = this.#log.state?.members ?? []
    const sighted = [...this.#sightings].map(([peer, addresses]) => ({ peer, addresses }))
    const isMember = ({ peer }: Contact): boolean => members.some((member) => member.peer === peer)
    return [
      ...[...sighted, ...this.#invite.contacts].filter((contact) => this.#isLost || isMember(contact)),
      ...members,
    ]
  }
}
