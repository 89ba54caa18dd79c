import { Emitter, ignore, Pump } from '../base/async.ts'
import type { Cancel } from '../base/clock.ts'
import { getOrCreate } from '../base/collections.ts'
import { type BucketId, isDataObject, type ObjectId, objectKey } from '../base/ids.ts'
import { limits, timing } from '../base/limits.ts'
import { at, meet, type Vector } from '../causal/vector.ts'
import type { AnyType } from '../crdt/data-type.ts'
import { progressType } from '../crdt/indexes.ts'
import { decodeOps } from '../crdt/operations.ts'
import { Backoff } from '../net/dialing.ts'
import type { Admission } from '../policy/admission.ts'
import { sayVerdict } from '../policy/explain.ts'
import type { Verdict } from '../policy/judge.ts'
import { dotsOf, type Envelope, type Part, type Section } from '../wire/envelope.ts'
import { askCore } from './asking.ts'
import type { Engine } from './engine.ts'
import type { OwnWork } from './own-work.ts'
import { openPart } from './part-body.ts'
import type { ObjectWrite } from './sealer.ts'
import { traceOf } from './trace.ts'

/** One transaction's writes in one bucket. */
export interface Masked {
  readonly id: string
  readonly envelope: Envelope
  readonly bucket: BucketId
  readonly seq: number
  readonly reason: string
  readonly isCertain: boolean
  readonly writes: (Pick<ObjectWrite, 'key' | 'ops'> & { readonly type: AnyType })[]
}

type Parts = Pick<Engine, 'identity' | 'branch' | 'view' | 'keyring' | 'permits'>

/** A section that is masked unless it has a stamp under the cuts in `unplaced`. */
interface Finding {
  readonly envelope: Envelope
  readonly section: Section
  readonly verdict: Verdict
  readonly unplaced: readonly Vector[]
  readonly isCertain: boolean
}

/** Finds which of this identity's transactions are masked. */
export class MaskedWork {
  /** Fires when `list` may give something else. */
  readonly changed = new Emitter()
  readonly work: OwnWork
  readonly #parts: Parts
  // The store reports its own failure, and what a core did not answer is asked again.
  readonly #reviews = new Pump(() => this.#review(), ignore)
  readonly #backoff: Backoff
  #cancelRetry: Cancel | undefined = ignore

  constructor(parts: Parts, work: OwnWork) {
    const { mirror, environment } = parts.branch
    this.#parts = parts
    this.work = work
    this.#backoff = new Backoff(environment.random)
    work.isDue = (envelope) => this.#findings([envelope]).some((one) => this.#isDue(one))
    mirror.revised.on(({ buckets, envelopes }) => {
      const isStale = ({ bucket, policy }: Section): boolean => policy !== mirror.cache.admission(bucket)?.heads
      const stale = envelopes.flatMap((envelope) => work.maskable(envelope).filter(isStale))
      if ([...buckets, ...stale.map(({ bucket }) => bucket)].some((bucket) => this.#isAtRisk(bucket))) this.review()
    })
    this.review()
  }

  /** Resolves once it has asked what it needs to, as far as a core answers at once. */
  review(): Promise<void> {
    return this.#reviews.request()
  }

  /** What is known to be masked and has not been handled, oldest first. */
  list(): Masked[] {
    return this.#findings(this.work.all()).flatMap((finding) =>
      finding.unplaced.length > 0 ? [] : this.#open(finding),
    )
  }

  close(): void {
    this.#cancelRetry?.()
    this.#cancelRetry = undefined
  }

  /** Most nodes have been granted a right once, and need not look at their work whenever someone else is. */
  #isAtRisk(bucket: BucketId): boolean {
    const { standing, founding, disputes } = this.#parts.branch.mirror.cache.admission(bucket) as Admission
    const { id } = this.#parts.identity
    const own = standing.acts.assigning(id)
    const isPlain = own.length === 1 && own.every((act) => standing.counts(act) && !act.authority)
    return disputes > 0 && (!isPlain || founding?.isStrict === true || standing.acts.limiting(id).length > 0)
  }

  #findings(envelopes: readonly Envelope[]): Finding[] {
    const sections = envelopes.flatMap((envelope) =>
      this.work.maskable(envelope).map((section) => ({ envelope, section })),
    )
    return sections.flatMap(({ envelope, section }) => {
      const unplaced: Vector[] = []
      let isCertain = true
      const verdict = this.#parts.view.judgeOf(section.bucket).onSection(envelope, section, (cut) => {
        const side = this.work.sideOf(envelope, cut)
        if (side === undefined) unplaced.push(cut)
        isCertain &&= side !== 'doubtful'
        return side === 'under'
      })
      return verdict.is === 'counted' || verdict.is === 'void'
        ? []
        : { envelope, section, verdict, unplaced, isCertain }
    })
  }

  #isDue(finding: Finding): boolean {
    const { section, verdict, unplaced } = finding
    return !this.#canOpen(section) || verdict.is === 'unknown' || unplaced.length > 0 || this.#open(finding).length > 0
  }

  /** It cannot while its key has not come, or the application has not named one of its types. */
  #canOpen({ bucket, epoch, parts }: Section): boolean {
    const { keyring, branch } = this.#parts
    const admission = branch.mirror.cache.admission(bucket) as Admission
    const isKnown = ({ object }: Part): boolean =>
      !isDataObject(object) || keyring.typeOf(objectKey(bucket, object), admission) !== undefined
    return keyring.get(bucket, epoch) !== undefined && parts.every(isKnown)
  }

  async #review(): Promise<void> {
    const { branch, keyring, view } = this.#parts
    const { clock, store } = branch.environment
    const envelopes = this.work.all()
    for (const bucket of new Set(
      envelopes.flatMap((one) => this.work.maskable(one).map((section) => section.bucket)),
    )) {
      const admission = branch.mirror.cache.admission(bucket) as Admission
      await keyring.learnAll(admission)
      if (admission.founding?.isStrict) await view.open(traceOf(bucket))
    }
    const doubts = new Map<string, [cut: Vector, findings: Finding[]]>()
    for (const finding of this.#findings(envelopes)) {
      for (const cut of finding.unplaced)
        getOrCreate(doubts, finding.section.bucket + [...cut], (): [Vector, Finding[]] => [cut, []])[1].push(finding)
    }
    const placing = await Promise.allSettled([...doubts.values()].map((doubt) => this.#place(...doubt)))
    await store.write(this.work.release())
    this.changed.emit()
    this.#cancelRetry?.()
    if (placing.every(({ status }) => status === 'fulfilled')) this.#backoff.reset()
    else if (this.#cancelRetry) this.#cancelRetry = clock.after(this.#backoff.next(), () => this.review())
  }

  /** A node learns that its work is stable, but not under which stamp. */
  async #place(cut: Vector, findings: readonly Finding[]): Promise<void> {
    const { branch, permits } = this.#parts
    for (let start = 0; start < findings.length; start += limits.maxTransactionObjects) {
      const some = findings.slice(start, start + limits.maxTransactionObjects)
      const since = new Map<ObjectId, Vector>()
      for (const { envelope, section } of some) {
        const object = section.parts.find((part) => isDataObject(part.object))?.object as ObjectId
        since.set(object, meet(since.get(object) ?? envelope.base, envelope.base))
      }
      const { bucket } = (some[0] as Finding).section
      const asked = dotsOf(some.map(({ envelope }) => envelope))
      const call = () => ({ type: 'stamped', permit: permits.own(bucket), dots: asked, since, through: cut }) as const
      const { dots, doubtful } = await askCore(branch, call, 'stamped', { timeoutMs: timing.reachMs, isOnce: true })
      const sideOf = ({ origin, last }: Envelope) =>
        at(dots, origin) >= last ? 'under' : at(doubtful, origin) >= last ? 'doubtful' : 'beyond'
      await branch.environment.store.write(some.map(({ envelope }) => this.work.place(envelope, cut, sideOf(envelope))))
    }
  }

  #open({ envelope, section, verdict, isCertain }: Finding): Masked[] {
    const { keyring, branch } = this.#parts
    const { bucket, epoch, parts } = section
    const bucketKey = keyring.get(bucket, epoch)
    if (bucketKey === undefined || !('by' in verdict) || !this.#canOpen(section)) return []
    const all = new Map<number, Masked>()
    for (const { object, body } of parts.filter((part) => isDataObject(part.object))) {
      const key = objectKey(bucket, object)
      const type = keyring.typeOf(key, branch.mirror.cache.admission(bucket) as Admission)
      for (const { seq, ops } of type && body ? openPart(body, key, envelope, bucketKey) : []) {
        const decoded = decodeOps(type as AnyType, ops)
        if (this.work.isHandled(bucket, { origin: envelope.origin, seq }) || decoded === undefined) continue
        const id = `${envelope.origin}:${seq}:${bucket}`
        const masked = getOrCreate(all, seq, () => ({
          id,
          envelope,
          bucket,
          seq,
          reason: sayVerdict(verdict),
          isCertain,
          writes: [],
        }))
        masked.writes.push({ key, type: type as AnyType, ops: decoded })
      }
    }
    // A consumer does a masked turn again by itself.
    const isTurn = ({ writes }: Masked): boolean => writes.some(({ type }) => type === progressType)
    return [...all.values()].filter((one) => !isTurn(one)).sort((a, b) => a.seq - b.seq)
  }
}
