import { getOrCreate } from '../base/collections.ts'
import type { Principal } from '../base/ids.ts'
import { covers, coversStamp, type Dots, type Vector } from '../causal/vector.ts'
import type { CheckpointMark } from '../wire/envelope.ts'
import { type Act, type Acts, type Deed, isRedemption, Knowledge, levelIn, stampedAs } from './acts.ts'
import { includes, type Level } from './change.ts'
import { type History, isIn, nothing, type Past, through } from './history.ts'
import { type Objection, Seniority } from './seniority.ts'

/** Those of some assignments to one thing that no other of them has seen. They are concurrent, so they intersect. */
export function unreplaced<T>(assignments: readonly T[], actOf: (assignment: T) => Act): readonly T[] {
  if (assignments.length < 2) return assignments
  const replaced = assignments.reduce((all, one) => all | actOf(one).point.before, nothing)
  return assignments.filter((one) => !isIn(replaced, actOf(one).point))
}

/** Who holds which right in a whole bucket, by the changes that were known at one moment. It never changes. */
export class Standing extends Knowledge {
  readonly heads: Dots
  readonly #history: History
  readonly #levels = new Map<Principal, Level>()
  #seniority: Seniority | undefined

  constructor(acts: Acts, history: History) {
    super(acts, history.all)
    this.heads = history.heads
    this.#history = history
  }

  get seniority(): Seniority {
    this.#seniority ??= new Seniority(this)
    return this.#seniority
  }

  pastOf(heads: Dots): Past | undefined {
    return heads === this.heads ? this.known : this.#history.pastOf(heads)
  }

  objectionTo(act: Act): Objection | undefined {
    return act.authority && this.seniority.objections.get(act)
  }

  counts(act: Act, past = this.known): boolean {
    return isIn(past & this.known, act.point) && this.objectionTo(act) === undefined
  }

  /** The act that made this identity an invitation link, and whether an owner has withdrawn it since. */
  invitationOf(link: Principal): { readonly act: Act; readonly isWithdrawn: boolean } | undefined {
    const all = this.acts.assigning(link).filter((act) => !isRedemption(act))
    const counted = all.filter((act) => this.counts(act))
    const act = [...counted, ...all].find(({ invitation }) => invitation)
    return act && { act, isWithdrawn: counted.length > 1 || counted[0] !== act }
  }

  levelOf(principal: Principal, past = this.known): Level {
    const level = (): Level => {
      const [act] = this.deciding(principal, past)
      return act ? levelIn(act, principal) : 'none'
    }
    if (past !== this.known || this.acts.assigning(principal).length === 0) return level()
    return getOrCreate(this.#levels, principal, level)
  }

  /** The assignments that stand. The first gives the identity its right, and any others are concurrent with it. */
  deciding(principal: Principal, past = this.known): readonly Act[] {
    const counted = this.acts.assigning(principal).filter((act) => this.counts(act, past))
    const byOwners = counted.filter(
      (act) => !isRedemption(act) && !(act.authority && this.seniority.isOverruled(act, principal, past)),
    )
    const isAbove = (one: Act, other: Act): boolean => !includes(levelIn(other, principal), levelIn(one, principal))
    let standing = unreplaced(byOwners, (act) => act).toSorted((a, b) => (isAbove(a, b) ? 1 : -1))
    for (const redemption of counted.filter(isRedemption)) {
      // A link undoes nothing that owners have decided since it was made.
      const isLatest = byOwners.every(({ point }) => isIn((redemption.authority as Act).point.before, point))
      if (isLatest && (standing[0] === undefined || isAbove(redemption, standing[0]))) standing = [redemption]
    }
    return standing
  }

  /**
   * Undefined if the deed's author had its right in the past that it cites, and no concurrent act takes that away.
   * Otherwise the concurrent acts that do, which are none if it never had the right. `rules` may bear on it too.
   */
  objectors(deed: Deed, past: Past, holds: (past: Past) => boolean, rules = (): Act[] => []): Act[] | undefined {
    const relevant = past === this.known ? [] : [...this.acts.assigning(deed.author), ...rules()]
    if (!holds(past)) {
      const causes = relevant.flatMap((act) => (isIn(past, act.point) && this.objectionTo(act)?.by) || [])
      return causes.filter(({ point }) => !isIn(past, point))
    }
    const rivals = relevant.filter(
      (act) => !isIn(past, act.point) && !isRedemption(act) && this.counts(act) && !this.spares(act, deed),
    )
    const alone = rivals.filter(({ point }) => !holds(past | through(point)))
    if (alone.length > 0) return alone
    return rivals.length < 2 || holds(rivals.reduce((all, { point }) => all | through(point), past))
      ? undefined
      : rivals
  }

  /** Whether a keeper made the checkpoint, and no act that it may have missed could change what it should hold. */
  trusts(mark: CheckpointMark): boolean {
    const past = this.pastOf(mark.policy)
    const deed = { ...mark, isUnder: stampedAs([mark]) }
    const keeps = (within: Past): boolean => includes(this.levelOf(mark.author, within), 'keep')
    if (past === undefined || this.objectors(deed, past, keeps)) return false
    return !this.#doubting(mark.through).some((act) => this.counts(act))
  }

  /** The same, for good: an act that is void now could come to count. */
  vouchesFor(mark: CheckpointMark): boolean {
    return this.trusts(mark) && this.#doubting(mark.through).length === 0
  }

  /** Whether a checkpoint at this base would reflect all that is known to bear on it. */
  isSettledAt(base: Vector): boolean {
    return [...this.acts.disputed].every((act) => this.#isStampedUnder(base, act))
  }

  #doubting(base: Vector): Act[] {
    const isInForce = (act: Act): boolean => this.stampsOf(act).some((stamp) => coversStamp(base, stamp))
    const mayBeIn = (one: Principal): boolean =>
      this.acts.limiting(one).some(isInForce) ||
      this.acts.assigning(one).some((act) => (act.invitation || includes(levelIn(act, one), 'write')) && isInForce(act))
    return [...this.acts.disputed].filter(
      (act) =>
        !this.#isStampedUnder(base, act) &&
        !covers(this.cutOf(act), base) &&
        (act.rule !== undefined || [...act.assignments.keys()].some(mayBeIn)),
    )
  }

  #isStampedUnder(base: Vector, act: Act): boolean {
    const stamps = this.stampsOf(act)
    return stamps.length > 0 && stamps.every((stamp) => coversStamp(base, stamp))
  }
}
