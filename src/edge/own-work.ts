import { type BucketId, isDataObject, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { covers, type Vector } from '../causal/vector.ts'
import type { Dot } from '../crdt/data-type.ts'
import type { Write } from '../store/disk.ts'
import { ordinal, put, type Store, under } from '../store/store.ts'
import type { Mirror } from '../tree/mirror.ts'
import { type Decoded, list, optional, struct, uint } from '../wire/codec.ts'
import { type Envelope, type Section, sizeOf } from '../wire/envelope.ts'
import { envelope } from '../wire/envelope-codec.ts'
import { origin, vector } from '../wire/fields.ts'

const keptPrefix = 'work/kept/'
const notePrefix = 'work/note/'
const markPrefix = 'work/mark/'
/** `base` covers one of its stamps. */
const kept = struct({ envelope, base: vector })
/** Vectors that a core has said to cover one of its stamps, to cover none, and not to know about. */
const note = struct({ under: list(vector), beyond: list(vector), doubtful: list(vector) })
/** One of its transactions in one bucket has been discarded, or submitted again under this dot. */
const mark = struct({ as: optional(struct({ origin, seq: uint })) })

type Kept = Decoded<typeof kept>
type Note = Decoded<typeof note>
type Mark = Decoded<typeof mark> & { isSaved: boolean }

const blank: Note = { under: [], beyond: [], doubtful: [] }

function markName(bucket: BucketId, { origin, seq }: Dot): string {
  return `${bucket}/${origin}/${seq}`
}

/** The names of all the marks that the envelope could have. */
function markNames({ origin, first, last, sections }: Envelope): string[] {
  const seqs = Array.from({ length: last - first + 1 }, (_, offset) => first + offset)
  return sections.flatMap(({ bucket }) => seqs.map((seq) => markName(bucket, { origin, seq })))
}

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
  readonly #marks = new Map<string, Mark>()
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
    for (const [key, { as }] of await store.scan(under(markPrefix), mark))
      work.#marks.set(key.slice(markPrefix.length), { as, isSaved: true })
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

  /** Where the envelope's stamps lie, as seen from `cut`. Undefined if it takes a core to say. */
  sideOf(one: Envelope, cut: Vector): keyof Note | undefined {
    const name = nameOf(one)
    const { under, beyond, doubtful } = this.#notes.get(name) ?? blank
    const base = (this.#recent.get(name) ?? this.#overdue.get(name))?.base
    if ([...under, ...(base ? [base] : [])].some((known) => covers(cut, known))) return 'under'
    if ([one.base, ...beyond].some((known) => covers(known, cut))) return 'beyond'
    return doubtful.some((known) => covers(known, cut)) ? 'doubtful' : undefined
  }

  /** Returns what saves it. */
  place(one: Envelope, cut: Vector, side: keyof Note): Write {
    const before = this.#notes.get(nameOf(one)) ?? blank
    const after = { ...before, [side]: [...before[side], cut] }
    this.#notes.set(nameOf(one), after)
    return put(notePrefix + nameOf(one), note, after)
  }

  isHandled(bucket: BucketId, dot: Dot): boolean {
    return this.#marks.has(markName(bucket, dot))
  }

  /** The dot that the transaction was submitted again under, if it was. */
  successorOf(bucket: BucketId, dot: Dot): Dot | undefined {
    return this.#marks.get(markName(bucket, dot))?.as
  }

  /** The envelope stays until `saved` is called, which is once `write` is durable. */
  handle(bucket: BucketId, dot: Dot, as: Dot | undefined): { readonly write: Write; saved(): void } {
    const made = { as, isSaved: false }
    this.#marks.set(markName(bucket, dot), made)
    return {
      write: put(markPrefix + markName(bucket, dot), mark, made),
      saved: () => void Object.assign(made, { isSaved: true }),
    }
  }

  /** Lets go of what was kept beyond the bound and is no longer due. Returns what saves that. */
  release(): Write[] {
    const ended = [...this.#overdue.values()].filter((record) => !this.#isNeeded(record.envelope))
    return ended.flatMap((record) => this.#forget(record.envelope))
  }

  #isNeeded(one: Envelope): boolean {
    return this.isDue(one) || this.#marksOf(one).some((name) => !this.#marks.get(name)?.isSaved)
  }

  #marksOf(one: Envelope): string[] {
    return this.#marks.size > 0 ? markNames(one).filter((name) => this.#marks.has(name)) : []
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
      const isDue = this.#isNeeded(oldest.envelope)
      this.#recent.delete(name)
      this.#recentBytes -= sizeOf(oldest.envelope)
      if (isDue) this.#overdue.set(name, oldest)
      else writes.push(...this.#forget(oldest.envelope))
    }
    return writes
  }

  #keep(record: Kept): void {
    this.#recent.set(nameOf(record.envelope), record)
    this.#recentBytes += sizeOf(record.envelope)
  }

  #forget(one: Envelope): Write[] {
    const [name, marks] = [nameOf(one), this.#marksOf(one)]
    this.#overdue.delete(name)
    for (const made of marks) this.#marks.delete(made)
    const keys = [
      keptPrefix + name,
      ...(this.#notes.delete(name) ? [notePrefix + name] : []),
      ...marks.map((made) => markPrefix + made),
    ]
    return keys.map((key) => ({ key }))
  }
}
