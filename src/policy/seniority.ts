import { getOrCreate } from '../base/collections.ts'
import type { Principal } from '../base/ids.ts'
import { type Act, isRedemption, type Knowledge, levelIn } from './acts.ts'
import { isIn, sizeOfPast } from './history.ts'

/** Why an act does not count, and the act that brought that about. */
export interface Objection {
  readonly why: 'revoked' | 'junior' | 'expired'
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

  #note(act: Act, objection: Objection | undefined): void {
    if (objection) this.objections.set(act, objection)
  }

  #toOwner(act: Act): Objection | undefined {
    const grant = act.authority as Act
    const demotion = this.#demotions(grant, act.author).find((other) => !this.#knowledge.sparesAct(other, act))
    const inherited = this.objections.get(grant)?.by ?? demotion
    if (inherited) return { why: 'revoked', by: inherited }
    for (const target of act.assignments.keys()) {
      const senior = this.#grantsTo(target).find(
        (other) =>
          this.#rankBy(other, target) < this.#rankOf(act) &&
          !this.#demotions(other, target).some(({ point }) => isIn(act.point.before, point)),
      )
      if (senior) return { why: 'junior', by: senior }
    }
    return undefined
  }

  #toRedemption(act: Act): Objection | undefined {
    const link = act.authority as Act
    const isConfirmed = (guest: Principal): boolean =>
      this.#byOwners(guest).some((other) => levelIn(other, guest) !== 'none' && isIn(other.point.before, act.point))
    if ([...act.assignments.keys()].every(isConfirmed)) return undefined
    const withdrawal = this.#byOwners(act.author).find(
      (other) => other !== link && !this.#knowledge.sparesAct(other, act),
    )
    const inherited = this.objections.get(link)?.by ?? withdrawal
    if (inherited) return { why: 'revoked', by: inherited }
    const times = this.#knowledge.stampsOf(act).map(({ note }) => note?.atMs ?? 0)
    return times.length > 0 && Math.min(...times) > (link.invitation?.expiresMs ?? 0)
      ? { why: 'expired', by: act }
      : undefined
  }

  #byOwners(principal: Principal): Act[] {
    const { acts, known } = this.#knowledge
    return acts
      .assigning(principal)
      .filter((act) => isIn(known, act.point) && !isRedemption(act) && !this.objections.has(act))
  }

  #grantsTo(owner: Principal): Act[] {
    return this.#byOwners(owner).filter((act) => levelIn(act, owner) === 'own')
  }

  /** The acts of seniors that end the grant, being later or concurrent. */
  #demotions(grant: Act, owner: Principal): Act[] {
    return this.#byOwners(owner).filter(
      (act) =>
        levelIn(act, owner) !== 'own' &&
        !isIn(grant.point.before, act.point) &&
        this.#rankOf(act) < this.#rankBy(grant, owner),
    )
  }

  #rankOf({ authority, author }: Act): string {
    return authority ? this.#rankBy(authority, author) : ''
  }

  #rankBy(grant: Act, owner: Principal): string {
    const place = (): string => `${sizeOfPast(grant.point.before)}`.padStart(10, '0') + grant.origin
    return getOrCreate(this.#places, grant, place) + owner
  }
}
