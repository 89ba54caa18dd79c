import { type BucketId, isDataObject, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, type Vector } from '../causal/vector.ts'
import type { Write } from '../store/disk.ts'
import { ordinal, put, type Store, under } from '../store/store.ts'
import type { Mirror } from '../tree/mirror.ts'
import { type Decoded, list, map, struct, uint } from '../wire/codec.ts'
import { type Envelope, envelope, type Section, sizeOf } from '../wire/envelope.ts'
import { bucketId, vector } from '../wire/fields.ts'

const keptPrefix = 'work/kept/'
const notePrefix = 'work/note/'
/** `base` covers one of its stamps. */
const kept = struct({ envelope, base: vector })
const note = struct({
  /** Vectors that a core has said to cover one of its stamps, and none. */
  under: list(vector),
  beyond: list(vector),
  /** Per bucket, its transactions that the application has submitted again or discarded. */
  handled: map(bucketId, list(uint)),
})

type Kept = Decoded<typeof kept>
type Note = Decoded<typeof note>

const blank: Note = { under: [], beyond: [], handled: new Map() }

function nameOf({ time, origin }: Envelope): string {
  return ordinal(time) + origin
}

/**
 * What this identity has written and a revocation could still mask: its share of the tail, and the latest of what has
 * left it. A former reader is sent nothing, so only its own copy can give it its work back.
 */
export class OwnWork {
  /** Whether an envelope is masked and not yet handled, or may be. It is then kept beyond the bound. */
  isDue: (envelope: Envelope) => boolean = () => true
  readonly #mirror: Mirror
  readonly #self: Principal
  /** Oldest first. */
  readonly #recent = new Map<string, Kept>()
  readonly #overdue = new Map<string, Kept>()
  readonly #notes = new Map<string, Note>()
  #recentBytes = 0

  private constructor(mirror: Mirror, self: Principal) {
    this.#mirror = mirror
    this.#self = self
    mirror.archive = (dropped, base) => this.#archive(dropped, base)
  }

  static async open(store: Store, mirror: Mirror, self: Principal): Promise<OwnWork> {
    const work = new OwnWork(mirror, self)
    for (const [, record] of await store.scan(under(keptPrefix), kept)) work.#keep(record)
    for (const [key, record] of await store.scan(under(notePrefix), note))
      work.#notes.set(key.slice(notePrefix.length), record)
    return work
  }

  /** In the order of their times. */
  all(): Envelope[] {
    const stable = [...this.#overdue.values(), ...this.#recent.values()].map((record) => record.envelope)
    const all = [...stable, ...this.#mirror.tail.all().filter((one) => this.maskable(one).length > 0)]
    return [...new Map(all.map((one) => [nameOf(one), one])).values()].sort((a, b) => a.time - b.time)
  }

  /** Nothing can take a creator's right away. */
  maskable({ author, isCheckpoint, sections }: Envelope): Section[] {
    if (author !== this.#self || isCheckpoint) return []
    return sections.filter(({ bucket, parts }) => {
      const founding = this.#mirror.cache.admission(bucket)?.founding
      return (
        founding &&
        (founding.creator !== author || founding.isStrict) &&
        parts.some(({ object }) => isDataObject(object))
      )
    })
  }

  /** Whether the envelope has a stamp under `cut`, or undefined if it takes a core to say. */
  isUnder(one: Envelope, cut: Vector): boolean | undefined {
    const name = nameOf(one)
    const { under, beyond } = this.#notes.get(name) ?? blank
    const base = (this.#recent.get(name) ?? this.#overdue.get(name))?.base
    if ([...under, ...(base ? [base] : [])].some((known) => covers(cut, known))) return true
    return [one.base, ...beyond].some((known) => covers(known, cut)) ? false : undefined
  }

  /** Returns what saves it. */
  place(one: Envelope, cut: Vector, side: 'under' | 'beyond'): Write {
    return this.#amend(one, (before) => ({ ...before, [side]: [...before[side], cut] }))
  }

  handled(one: Envelope, bucket: BucketId): readonly number[] {
    return this.#notes.get(nameOf(one))?.handled.get(bucket) ?? []
  }

  /** Returns what saves it. */
  handle(one: Envelope, bucket: BucketId, seq: number): Write {
    const seqs = [...this.handled(one, bucket), seq]
    return this.#amend(one, (before) => ({ ...before, handled: new Map(before.handled).set(bucket, seqs) }))
  }

  /** Lets go of what was kept beyond the bound and is no longer due. Returns what saves that. */
  release(): Write[] {
    const ended = [...this.#overdue].filter(([, record]) => !this.isDue(record.envelope))
    return ended.flatMap(([name]) => this.#forget(name))
  }

  #amend(one: Envelope, change: (before: Note) => Note): Write {
    const name = nameOf(one)
    const after = change(this.#notes.get(name) ?? blank)
    this.#notes.set(name, after)
    return put(notePrefix + name, note, after)
  }

  #archive(dropped: readonly Envelope[], base: Vector): Write[] {
    const writes: Write[] = []
    for (const one of dropped) {
      const name = nameOf(one)
      if (this.maskable(one).length === 0 || this.#recent.has(name) || this.#overdue.has(name)) continue
      this.#keep({ envelope: one, base })
      writes.push(put(keptPrefix + name, kept, { envelope: one, base }))
    }
    for (const [name, oldest] of this.#recent) {
      if (this.#recentBytes <= limits.keptWorkBytes) break
      const isDue = this.isDue(oldest.envelope)
      this.#recent.delete(name)
      this.#recentBytes -= sizeOf(oldest.envelope)
      if (isDue) this.#overdue.set(name, oldest)
      else writes.push(...this.#forget(name))
    }
    return writes
  }

  #keep(record: Kept): void {
    this.#recent.set(nameOf(record.envelope), record)
    this.#recentBytes += sizeOf(record.envelope)
  }

  #forget(name: string): Write[] {
    this.#overdue.delete(name)
    return [{ key: keptPrefix + name }, ...(this.#notes.delete(name) ? [{ key: notePrefix + name }] : [])]
  }
}
