import {
  type BucketId,
  isAdmissionKey,
  type KeyEpoch,
  type ObjectKey,
  type Principal,
  traceObject,
} from '../base/ids.ts'
import { covers, type Dots, meet, zero } from '../causal/vector.ts'
import { bucketIdOf } from '../crypto/bucket-key.ts'
import type { Entry, Envelope, Section } from '../wire/envelope.ts'
import { type Act, Acts, levelIn } from './acts.ts'
import { type Change, changeIn, includes, type Level } from './change.ts'
import { History, isIn, nothing, type Past } from './history.ts'
import { KeyBook } from './key-book.ts'
import { Standing } from './standing.ts'

interface Founding {
  readonly creator: Principal
  readonly epoch: KeyEpoch
  /** The hybrid logical time of the creation. */
  readonly time: number
  readonly isStrict: boolean
}

/**
 * A bucket's admission list: its changes of rights and keys. Servers and readers run this same code.
 *
 * It takes in whatever its author had ever been given the right to, in the past that it cites. That verdict never
 * changes, so a core can act on it by dropping the rest. Whether what was taken in counts is for the `Standing` to say.
 */
export class Admission {
  readonly bucket: BucketId
  readonly keys = new KeyBook()
  /** It rises whenever a write that is already here may have to be judged otherwise. */
  disputes = 0
  #founding: Founding | undefined
  readonly #history = new History()
  readonly #acts = new Acts()
  #standing: Standing | undefined

  constructor(bucket: BucketId) {
    this.bucket = bucket
  }

  /** Undefined until the bucket's creation is known. */
  get founding(): Founding | undefined {
    return this.#founding
  }

  /** The latest changes. It is a new map after each change. */
  get heads(): Dots {
    return this.#history.heads
  }

  get standing(): Standing {
    this.#standing ??= new Standing(this.#acts, this.#history)
    return this.#standing
  }

  can(principal: Principal, needed: Level): boolean {
    return includes(this.standing.levelOf(principal), needed)
  }

  members(): Principal[] {
    return [...this.#acts.principals()].filter((principal) => this.can(principal, 'read'))
  }

  /** The invitation links that are neither withdrawn nor expired, with the acts that made them. */
  openLinks(nowMs: number): [link: Principal, act: Act][] {
    return [...this.#acts.links].flatMap((link): [Principal, Act][] => {
      const found = this.standing.invitationOf(link)
      return found && !found.isWithdrawn && nowMs < (found.act.invitation?.expiresMs ?? 0) ? [[link, found.act]] : []
    })
  }

  /** Those who may hold the present key. */
  readers(nowMs: number): Set<Principal> {
    return new Set([...this.members(), ...this.openLinks(nowMs).map(([link]) => link)])
  }

  /**
   * Whether a server may send this object to `principal`. Before the bucket exists there is nothing to withhold.
   * A former reader still gets the admission list, which is how it learns of its removal, and so does a link.
   */
  admits(principal: Principal, key: ObjectKey): boolean {
    if (this.#founding === undefined) return true
    return isAdmissionKey(key) ? this.#acts.assigning(principal).length > 0 : this.can(principal, 'read')
  }

  /** Whether the sealed parts of this section are worth judging. */
  takesWrites({ author, isCheckpoint }: Envelope, { policy, parts }: Section): boolean {
    const past = this.#history.pastOf(policy)
    if (past === undefined) return false
    if (isCheckpoint) return this.#wasGiven(author, 'keep', past)
    const isTraced = !this.#founding?.isStrict || parts.some(({ object }) => object === traceObject)
    return isTraced && this.#mayPush(author, past)
  }

  /** Takes in the section's change, with its stamp if it has one. Says whether it has a change that is taken in. */
  add(envelope: Envelope, section: Section, entry?: Entry): boolean {
    const { origin, last } = envelope
    const change = this.#history.has(origin, last) ? undefined : changeIn(section)
    if (change) this.#take(envelope, section, change)
    const act = this.#acts.get(origin, last)
    if (act && entry) this.#stamp(act, entry)
    return this.#history.has(origin, last)
  }

  #take(envelope: Envelope, section: Section, change: Change): void {
    const { author, origin, last: seq, time } = envelope
    const seen = this.#history.pastOf(section.policy)
    if (seen === undefined) return
    const { newEpoch, invitation, limited, isStrict } = change
    const founds = seen === nothing && newEpoch && bucketIdOf(author, newEpoch) === this.bucket
    const named = founds ? undefined : change.authority
    const authority = named && this.#acts.get(named.origin, named.seq)
    if (founds ? this.#founding !== undefined : !this.#isEntitled(author, seen, change, authority)) return
    const point = this.#history.add(origin, seq, section.policy)
    if (point === undefined) return

    this.#standing = undefined
    this.keys.add(author, change)
    if (founds) this.#founding = { creator: author, epoch: newEpoch, time, isStrict }
    else if (!changesRights(change)) return
    const saw = { base: meet(section.saw?.base ?? zero, envelope.base), dots: section.saw?.dots ?? zero }
    const assignments = founds ? new Map([[author, 'own'] as const]) : change.assignments
    const terms = { assignments, invitation, limited, rule: change.rule?.slice(), epoch: section.epoch }
    const act = { ...terms, point, author, origin, seq, authority, saw, stamps: [] }
    this.#acts.add(act)
    if (this.#acts.disputed.has(act)) this.disputes++
  }

  #stamp(act: Act, entry: Entry): void {
    if (!this.#acts.stamp(act, entry)) return
    const { horizon = zero, atMs = 0 } = entry.note ?? {}
    const isLate = atMs > (act.authority?.invitation?.expiresMs ?? Number.POSITIVE_INFINITY)
    const hasMoved = act.stamps.length > 1 || !covers(act.saw.base, horizon)
    if (isLate || (hasMoved && this.#acts.disputed.has(act))) this.disputes++
    this.#standing = undefined
  }

  #isEntitled(author: Principal, seen: Past, change: Change, authority: Act | undefined): boolean {
    const { assignments, invitation, rule, limited } = change
    const creator = this.#founding?.creator
    if (creator === undefined || assignments.has(creator) || assignments.has(author)) return false
    if (!changesRights(change)) return this.#mayPush(author, seen)
    if (invitation && [...assignments.values()].some((level) => level !== 'none')) return false
    if (author === creator) return seen !== nothing && change.authority === undefined
    if (!authority?.assignments.has(author) || !isIn(seen, authority.point)) return false
    const right = authority.invitation?.right
    if (right === undefined) return levelIn(authority, author) === 'own'
    return !(invitation || rule || limited) && [...assignments.values()].join() === right
  }

  #mayPush(author: Principal, past: Past): boolean {
    return this.#wasGiven(author, 'write', past) || this.#acts.limiting(author).some(({ point }) => isIn(past, point))
  }

  #wasGiven(author: Principal, needed: Level, past: Past): boolean {
    return this.#acts.assigning(author).some((act) => includes(levelIn(act, author), needed) && isIn(past, act.point))
  }
}

function changesRights({ assignments, rule, limited }: Change): boolean {
  return assignments.size > 0 || rule !== undefined || limited !== undefined
}

/** The list that these entries and then these envelopes make, each given in causal order. */
export function admissionFrom(bucket: BucketId, entries: readonly Entry[], more: Iterable<Envelope> = []): Admission {
  const admission = new Admission(bucket)
  const add = (envelope: Envelope, entry?: Entry): void => {
    for (const section of envelope.sections) if (section.bucket === bucket) admission.add(envelope, section, entry)
  }
  for (const entry of entries) add(entry.envelope, entry)
  for (const envelope of more) add(envelope)
  return admission
}
