import { getOrCreate } from '../base/collections.ts'
import type { Principal } from '../base/ids.ts'
import { type Act, isRedemption, type Knowledge, levelIn, stampedAs } from './acts.ts'
import { includes, type Level } from './change.ts'
import { isIn, type Past, sizeOfPast } from './history.ts'

/** Why an act does not count, and the act that brought that about. */
export interface Objection {
  readonly why: 'revoked' | 'expired'
  readonly by: Act
}

/**
 * Decides which acts are void. An owner's rank is the place of its grant in the history, and the creator's is first.
 * A grant follows the one that its author acts under, so nobody can make an owner who outranks them. Only a senior's
 * act can void a junior's, so judging them in order of rank leaves no circle, and the order of arrival does not matter.
 */
export class Seniority {
  readonly objections = new Map<Act, Objection>()
  readonly #knowledge: Knowledge
  readonly #places = new Map<Act, string>()
  readonly #grants = new Map<Principal, Act[]>()
  readonly #ends = new Map<string, Act[]>()

  constructor(knowledge: Knowledge) {
    const { acts, known } = knowledge
    this.#knowledge = knowledge
    const delegated = acts.delegated.filter(({ point }) => isIn(known, point))
    const ranked = delegated.filter((act) => !isRedemption(act)).map((act) => [this.#rankOf(act), act] as const)
    for (const [, act] of ranked.sort(([a], [b]) => (a < b ? -1 : 1))) this.#note(act, this.#toOwner(act))
    for (const act of delegated.filter(isRedemption)) this.#note(act, this.#toRedemption(act))
  }

  /** The most senior grant that makes this identity an owner now. */
  grantOf(owner: Principal): Act | undefined {
    const grants = this.#grantsTo(owner).filter((grant) => this.#demotions(grant, owner).length === 0)
    return grants.sort((a, b) => (this.#rankBy(a, owner) < this.#rankBy(b, owner) ? -1 : 1))[0]
  }

  isSenior(one: Principal, other: Principal): boolean {
    const [grant, others] = [this.grantOf(one), this.grantOf(other)]
    return grant !== undefined && (others === undefined || this.#rankBy(grant, one) < this.#rankBy(others, other))
  }

  /** Whether the act's assignment is a junior's to an identity that is its senior within this past. */
  isOverruled(act: Act, target: Principal, past: Past): boolean {
    return this.#grantsTo(target).some(
      (grant) =>
        this.#rankBy(grant, target) < this.#rankOf(act) &&
        isIn(past, grant.point) &&
        !this.#demotions(grant, target).some(({ point }) => isIn(act.point.before, point)),
    )
  }

  #note(act: Act, objection: Objection | undefined): void {
    if (objection) this.objections.set(act, objection)
  }

  #toOwner(act: Act): Objection | undefined {
    const grant = act.authority as Act
    const by =
      this.objections.get(grant)?.by ??
      this.#demotions(grant, act.author).find((other) => !this.#knowledge.sparesAct(other, act))
    return by && { why: 'revoked', by }
  }

  #toRedemption(act: Act): Objection | undefined {
    const knowledge = this.#knowledge
    const link = act.authority as Act
    const [guest, right] = [...act.assignments][0] as [Principal, Level]
    const withdrawal = this.#byOwners(act.author).find((other) => other !== link && !knowledge.sparesAct(other, act))
    const by = this.objections.get(link)?.by ?? withdrawal
    if (by) return { why: 'revoked', by }
    const stamps = knowledge.stampsOf(act)
    if (stamps.length === 0 || stamps.some(({ note }) => (note?.atMs ?? 0) <= (link.invitation?.expiresMs ?? 0)))
      return undefined
    // Only an owner who met it before it was stamped can vouch for it. A later grant must not revive what is final.
    const confirms = (other: Act): boolean =>
      includes(levelIn(other, guest), right) &&
      isIn(other.point.before, act.point) &&
      !stampedAs(stamps)(knowledge.cutOf(other))
    return this.#byOwners(guest).some(confirms) ? undefined : { why: 'expired', by: act }
  }

  #byOwners(principal: Principal): Act[] {
    const { acts, known } = this.#knowledge
    return acts
      .assigning(principal)
      .filter((act) => !isRedemption(act) && !this.objections.has(act) && isIn(known, act.point))
  }

  #grantsTo(owner: Principal): Act[] {
    return getOrCreate(this.#grants, owner, () => this.#byOwners(owner).filter((act) => levelIn(act, owner) === 'own'))
  }

  /** The acts of seniors that end the grant, being later or concurrent. All of those have been judged when it is asked. */
  #demotions(grant: Act, owner: Principal): Act[] {
    const rank = this.#rankBy(grant, owner)
    const ends = (act: Act): boolean =>
      levelIn(act, owner) !== 'own' && this.#rankOf(act) < rank && !isIn(grant.point.before, act.point)
    return getOrCreate(this.#ends, rank, () => this.#byOwners(owner).filter(ends))
  }

  #rankOf({ authority, author }: Act): string {
    return authority ? this.#rankBy(authority, author) : ''
  }

  #rankBy(grant: Act, owner: Principal): string {
    const place = (): string => `${sizeOfPast(grant.point.before)}`.padStart(10, '0') + grant.origin
    return getOrCreate(this.#places, grant, place) + owner
  }
}
