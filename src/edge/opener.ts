import { groupBy } from '../base/collections.ts'
import { isTraceKey, type ObjectKey, objectOf } from '../base/ids.ts'
import { at, coversStamp, type Dots, type Stamp, type Version, zero } from '../causal/vector.ts'
import { decodeOps, describeOps } from '../crdt/operations.ts'
import { stampedAs } from '../policy/acts.ts'
import { dotName } from '../policy/history.ts'
import type { Judge } from '../policy/judge.ts'
import { firstDots, type Taints } from '../policy/taints.ts'
import { type Entry, type Envelope, markOf, partOf, type Section } from '../wire/envelope.ts'
import type { Reference } from './objects/references.ts'
import { Replica } from './objects/replica.ts'
import { openCheckpoint, openPart } from './part-body.ts'

/** A replica, and the one to change in its place. Asking for that may copy it, so it is done only for a change. */
export interface Target {
  readonly key: ObjectKey
  readonly replica: Replica
  writable(): Replica
}

/** Turns one bucket's ciphertext into objects, and masks whatever its author had no right to. */
export class Opener {
  readonly #judge: Judge

  constructor(judge: Judge) {
    this.#judge = judge
  }

  /** The object from its journal and some envelopes, or only as of `version`. Undefined if a key is missing. */
  build(
    { key, type, site }: Reference<unknown>,
    entries: readonly Entry[],
    more: Iterable<Envelope>,
    version?: Version,
  ): Replica | undefined {
    const replica = site.lens?.create(type) ?? new Replica(type)
    const target = { key, replica, writable: () => replica }
    const isUnder = (entry: Entry): boolean => version === undefined || coversStamp(version.base, entry)
    // Checkpoints go first, since the entries may have gaps that only they fill.
    for (const entry of entries) if (isUnder(entry) && !this.merge(target, entry)) return undefined
    const stamps = groupBy(entries, ({ envelope }) => dotName(envelope.origin, envelope.last))
    const parts = [
      ...entries.map((entry) => ({ envelope: entry.envelope, limit: isUnder(entry) ? undefined : version?.dots })),
      ...[...more].map((envelope) => ({ envelope, limit: version?.dots })),
    ]
    // What a version needs may come from several places, and each origin's must be applied in order.
    if (version) parts.sort((a, b) => a.envelope.first - b.envelope.first)
    const stampsOf = ({ origin, last }: Envelope): Stamp[] => stamps.get(dotName(origin, last)) ?? []
    return parts.every(({ envelope, limit }) => this.apply(target, envelope, stampsOf(envelope), limit))
      ? replica
      : undefined
  }

  /** Applies the envelope's transactions, or only those in `limit`. Returns false if a key is missing. */
  apply(target: Target, envelope: Envelope, stamps: readonly Stamp[], limit?: Dots): boolean {
    const { key, replica } = target
    const { author, origin, first, last } = envelope
    const through = limit ? at(limit, origin) : last
    const part = envelope.isCheckpoint || first > through ? undefined : partOf(envelope, key)
    if (part && isTraceKey(key)) this.#trace(target, envelope, part.section, stamps)
    if (part === undefined || replica.has(origin, last)) return true
    const verdict = this.#judge.onSection(envelope, part.section, stampedAs(stamps))
    const bucketKey = this.#judge.keyOf(part.section.epoch)
    if (verdict.is === 'void' || verdict.is === 'unknown') return verdict.is === 'void'
    // A former writer must not be able to close an object by sealing under a key that it keeps to itself.
    this.#judge.hasGuessed ||= bucketKey === undefined
    if (bucketKey === undefined) return verdict.is !== 'counted'
    const claimed = verdict.is === 'counted' && verdict.claim && (verdict.claim.get(objectOf(key)) ?? [])
    for (const { seq, time, ops } of openPart(part.body, key, envelope, bucketKey)) {
      if (seq > through || replica.has(origin, seq)) continue
      const decoded = decodeOps(replica.type, ops)
      if (decoded === undefined) continue
      const oversteps = claimed && describeOps(replica.type, decoded).some(({ name }) => !claimed.includes(name))
      target.writable().apply({ author, origin, seq, time }, decoded, verdict.is !== 'counted' || oversteps === true)
    }
    return true
  }

  /** Takes in the entry's checkpoint, if it has one. Returns false if its key is missing, or it cannot be trusted. */
  merge({ key, writable }: Target, entry: Entry): boolean {
    const { envelope } = entry
    const part = envelope.isCheckpoint ? partOf(envelope, key) : undefined
    if (part === undefined) return true
    // Journals leave out those that they do not trust, so the entries may have gaps that only this one would fill.
    if (!this.#judge.standing.trusts(markOf(entry, key))) return false
    const bucketKey = this.#judge.keyOf(part.section.epoch)
    const checkpoint = bucketKey && openCheckpoint(part.body, key, envelope, bucketKey)
    if (checkpoint) writable().merge(checkpoint)
    return bucketKey !== undefined
  }

  #trace({ replica, writable }: Target, envelope: Envelope, section: Section, stamps: readonly Stamp[]): void {
    const { author, origin, first, last, time } = envelope
    if (!replica.has(origin, last)) {
      const verdict = this.#judge.onSection(envelope, section, stampedAs(stamps))
      // One write whose key is kept back must not close the whole bucket.
      this.#judge.hasGuessed ||= verdict.is === 'unknown'
      const by = verdict.is === 'masked' ? firstDots(verdict.by) : zero
      writable().apply({ author, origin, seq: last, time }, [
        by.size > 0 ? [{ origin, seq: first, stamps: zero, by }] : [],
      ])
    }
    const taints = (): Taints => writable().state as Taints
    for (const stamp of stamps) for (const wider of taints().widenedBy(origin, last, stamp)) taints().add(wider)
  }
}
