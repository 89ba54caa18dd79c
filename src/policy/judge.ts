import { isDataObject, type KeyEpoch, type ObjectId } from '../base/ids.ts'
import { type Dots, type Version, zero } from '../causal/vector.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import type { Envelope, Section } from '../wire/envelope.ts'
import type { Act, Deed } from './acts.ts'
import type { Admission } from './admission.ts'
import { includes } from './change.ts'
import { isIn, type Past } from './history.ts'
import { type RuleBook, Rules } from './rules.ts'
import { type Claim, sealedClaim } from './sealed.ts'
import type { Standing } from './standing.ts'
import type { Taints } from './taints.ts'

/** All that one or more transactions write in one bucket. They count or are masked together. */
interface Writing extends Deed {
  readonly policy: Dots
  readonly objects: () => readonly ObjectId[]
  /** Without one it is taken to use every operation. It is null while its key has not come. */
  readonly claim: Claim | undefined | null
  /** Set in a strict bucket. */
  readonly saw: Version | undefined
}

export type Verdict =
  /** Its operations must keep to the claim. */
  | { readonly is: 'counted'; readonly claim: Claim | undefined }
  /** No honest node has ever shown it. */
  | { readonly is: 'void' }
  /** `by` has the acts that its author had not seen. It is `tainted` if it only saw a write that they mask. */
  | { readonly is: 'masked' | 'tainted'; readonly by: readonly Act[] }
  /** A key that it takes to tell has not come. */
  | { readonly is: 'unknown' }

/** Decides which writes in one bucket count, by the changes that were known when it was made. */
export class Judge {
  readonly admission: Admission
  readonly standing: Standing
  /** The admission list's count of disputes when it was made. */
  readonly disputes: number
  readonly keyOf: (epoch: KeyEpoch) => BucketKey | undefined
  /** In a strict bucket, the masked writes that are known. */
  taints: Taints | undefined
  /** Set once something has been built without a key, which may come with the next change. */
  hasGuessed = false
  readonly #book: RuleBook

  constructor(admission: Admission, book: RuleBook, keyOf: Judge['keyOf']) {
    this.admission = admission
    this.standing = admission.standing
    this.disputes = admission.disputes
    this.keyOf = keyOf
    this.#book = book
  }

  /** Whether every rule that counts could be opened. */
  get knowsRules(): boolean {
    this.#book.update(this.admission.bucket, this.standing.acts.ruling, this.keyOf)
    return !this.#book.sealed.some((act) => this.standing.counts(act))
  }

  rules(past = this.standing.known): Rules {
    this.#book.update(this.admission.bucket, this.standing.acts.ruling, this.keyOf)
    return new Rules(this.#book, this.standing, past)
  }

  onSection(envelope: Envelope, section: Section, isUnder: Deed['isUnder']): Verdict {
    if (!this.admission.takesWrites(envelope, section)) return { is: 'void' }
    const { author, origin, last: seq } = envelope
    const { policy, parts, saw } = section
    const objects = (): ObjectId[] => parts.map(({ object }) => object).filter(isDataObject)
    return this.on({ author, origin, seq, isUnder, policy, objects, saw, claim: this.#claimOf(envelope, section) })
  }

  on(writing: Writing): Verdict {
    const { standing } = this
    const { author, policy, claim } = writing
    const past = standing.pastOf(policy)
    if (past === undefined) return { is: 'void' }
    const limiting = standing.acts.limiting(author)
    let isUnknown = false
    const holds = (within: Past): boolean => {
      const level = standing.levelOf(author, within)
      if (level !== 'read' || limiting.length === 0) return includes(level, 'write')
      const isHidden = !this.knowsRules || (claim === null && this.#allows(writing, within))
      isUnknown ||= isHidden
      return isHidden || this.#allows(writing, within)
    }
    const rules = (): Act[] => (limiting.length > 0 && this.knowsRules ? [...limiting, ...this.#book.general] : [])
    const by = standing.objectors(writing, past, holds, rules)
    if (by) return { is: 'masked', by }
    if (isUnknown) return { is: 'unknown' }
    const tainting = this.#tainting(writing, past)
    return tainting.length > 0 ? { is: 'tainted', by: tainting } : { is: 'counted', claim: claim ?? undefined }
  }

  #allows({ author, objects, claim }: Writing, past: Past): boolean {
    const rules = this.rules(past)
    return objects().every((object) =>
      (claim ? (claim.get(object) ?? []) : [claim]).every((operation) => rules.pathTo(author, object, operation)),
    )
  }

  /** The acts that mask a write which its author saw, where it saw none of those acts. */
  #tainting({ origin, seq, saw }: Writing, past: Past): Act[] {
    const taints = this.taints?.within({ base: saw?.base ?? zero, dots: new Map(saw?.dots).set(origin, seq - 1) })
    return (taints ?? []).flatMap(({ by }) => {
      const acts = [...by].flatMap((dot) => this.standing.acts.get(...dot) ?? [])
      return acts.some(({ point }) => isIn(past, point)) ? [] : acts
    })
  }

  /** One that does not open claims nothing. */
  #claimOf({ origin, last }: Envelope, { bucket, epoch, claim }: Section): Writing['claim'] {
    if (claim === undefined) return undefined
    const key = this.keyOf(epoch)
    return key ? (sealedClaim.open(claim, key, { bucket, origin, seq: last }) ?? new Map()) : null
  }
}
