import { AccessDeniedError, InvalidArgumentError, LimitError, quote } from '../base/errors.ts'
import { type BucketId, bucketOf, isId, objectOf, type Principal } from '../base/ids.ts'
import { limits } from '../base/limits.ts'
import { isRedemption } from '../policy/acts.ts'
import { type InvitationTerms, includes, type Level, type Right, rights } from '../policy/change.ts'
import type { Judge } from '../policy/judge.ts'
import { type Rule, roleIn, roleSubject } from '../policy/sealed.ts'
import { checkReference, type Reference } from './objects/references.ts'
import type { RightsChange, Unsealed } from './sealer.ts'

/** An identity, as `node.id` gives it, or a role by its name. */
export type Subject = string | { readonly role: string }

export interface RevokeOptions {
  /** Limits it to this object, and those that inherit from it. */
  readonly on?: Reference<unknown>
}

export interface GrantOptions extends RevokeOptions {
  /** Limits it to these operations, such as `'append'`. */
  readonly operations?: readonly string[]
}

/** @internal */
export function subjectOf(who: unknown): string {
  if (isId('principal', who)) return who
  if (typeof who === 'object' && who !== null && 'role' in who) return roleSubject(checkRole(who.role))
  throw new InvalidArgumentError(
    `${quote(who)} is not an identity. Pass the id of the other user's node, or { role: 'name' }.`,
  )
}

/** @internal */
export function checkRight(right: unknown): Right {
  if (rights.indexOf(right as Level) > 0) return right as Right
  throw new InvalidArgumentError(`${quote(right)} is not a right. Use 'read', 'write', 'keep' or 'own'.`)
}

/** @internal */
export function objectIn(
  bucket: BucketId,
  reference: Reference<unknown>,
): Extract<Rule, { type: 'parent' }>['parent'] & {} {
  checkReference(reference)
  if (bucketOf(reference.key) === bucket) return { object: objectOf(reference.key), name: reference.name }
  throw new InvalidArgumentError(`${quote(reference.name)} is in another bucket. Rights do not cross buckets.`)
}

function checkRole(name: unknown): string {
  if (typeof name === 'string' && name !== '' && name.length <= limits.maxNameChars) return name
  throw new InvalidArgumentError(`${quote(name)} is not a role's name. Use 1 to ${limits.maxNameChars} characters.`)
}

/** @internal Turns what an owner asks for into a change of rights, or refuses it. */
export class Granting {
  readonly #judge: Judge
  readonly #self: Principal
  readonly #pending: readonly Unsealed[]

  /** `pending` has the changes that this node has committed, and the judge does not know of yet. */
  constructor(judge: Judge, self: Principal, pending: readonly Unsealed[]) {
    this.#judge = judge
    this.#self = self
    this.#pending = pending
  }

  grant(who: Subject, right: Right, { on, operations }: GrantOptions): RightsChange {
    const subject = subjectOf(who)
    checkRight(right)
    if (isId('principal', subject) && on === undefined && operations === undefined) return this.#assign(subject, right)
    if (right !== 'write') {
      throw new InvalidArgumentError(
        `Only 'write' can be given to a role, or limited to objects and operations. Grant ${quote(right)} to an identity, on the whole bucket.`,
      )
    }
    const isName = (name: unknown): boolean => typeof name === 'string' && name.length <= limits.maxNameChars
    if (
      operations !== undefined &&
      !(Array.isArray(operations) && operations.every(isName) && operations.length <= limits.maxOperationNames)
    ) {
      throw new InvalidArgumentError(
        `operations is ${quote(operations)}. Give an array of up to ${limits.maxOperationNames} names, such as ['append'].`,
      )
    }
    return this.#rule({ type: 'allow', subject, on: this.#target(on), operations: operations && [...operations] }, true)
  }

  revoke(who: Subject, { on }: RevokeOptions): RightsChange {
    const subject = subjectOf(who)
    if (isId('principal', subject) && on === undefined) return this.#assign(subject, 'none')
    return this.#rule({ type: 'allow', subject, on: this.#target(on), operations: [] }, false)
  }

  setRole(who: Subject, name: string | null): RightsChange {
    const [subject, role] = [subjectOf(who), name === null ? undefined : checkRole(name)]
    if (role !== undefined && this.#judge.rules().lineOf(roleSubject(role)).includes(subject)) {
      throw new InvalidArgumentError(
        `The role ${quote(role)} would come to inherit from itself. Take it out of its role first.`,
      )
    }
    return this.#rule({ type: 'role', subject, role }, role !== undefined)
  }

  setParent(child: Reference<unknown>, to: Reference<unknown> | null): RightsChange {
    const { bucket } = this.#judge.admission
    const [{ object }, parent] = [objectIn(bucket, child), to === null ? undefined : objectIn(bucket, to)]
    if (parent && this.#judge.rules().ancestryOf(parent.object).includes(object)) {
      throw new InvalidArgumentError(
        `${quote(child.name)} would come to inherit from itself. Move ${quote(parent.name)} first.`,
      )
    }
    return this.#rule({ type: 'parent', object, parent }, false)
  }

  invite(link: Principal, invitation: InvitationTerms): RightsChange {
    this.#checkRoom()
    return { ...this.#signed(), assignments: new Map([[link, 'none']]), invitation }
  }

  #target(on: Reference<unknown> | undefined): Extract<Rule, { type: 'allow' }>['on'] {
    return on === undefined ? undefined : objectIn(this.#judge.admission.bucket, on)
  }

  #assign(principal: Principal, level: Level): RightsChange {
    const { admission, standing } = this.#judge
    const signed = this.#signed()
    if (principal === admission.founding?.creator) {
      throw new InvalidArgumentError("A bucket's creator always owns it. Its right cannot be changed.")
    }
    if (principal === this.#self)
      throw new InvalidArgumentError('An owner cannot change its own right. Ask a senior owner.')
    if (signed.authority && admission.can(principal, 'own') && !standing.seniority.isSenior(this.#self, principal)) {
      throw new AccessDeniedError(`${principal} became an owner before you did. Ask an owner who is senior to it.`)
    }
    const before = this.#levelOf(principal)
    if (level !== 'none' && before === 'none') this.#checkRoom()
    // Whoever has had a link could come back through it under a new identity.
    const used =
      level === 'none'
        ? standing.acts
            .assigning(principal)
            .filter(isRedemption)
            .map(({ author }) => author)
        : []
    const made =
      level === 'own' ? [] : admission.openLinks(0).flatMap(([link, { author }]) => (author === principal ? link : []))
    const assignments = new Map([[principal, level], ...[...used, ...made].map((link) => [link, 'none'] as const)])
    return { ...signed, assignments, narrows: !includes(level, before) || standing.acts.links.has(principal) }
  }

  /** One that `admits` an identity also lets it read. */
  #rule(rule: Rule, admits: boolean): RightsChange {
    const limited =
      rule.type === 'parent' || roleIn(rule.subject) !== undefined ? undefined : (rule.subject as Principal)
    const joins = admits && limited && this.#levelOf(limited) === 'none'
    const change = joins ? this.#assign(limited, 'read') : this.#signed()
    return { ...change, rule, limited, narrows: this.#judge.rules().replaces(rule) }
  }

  #signed(): RightsChange {
    const { admission, standing } = this.#judge
    const isCreator = this.#self === admission.founding?.creator
    const grant = isCreator ? undefined : standing.seniority.grantOf(this.#self)
    if (isCreator || (grant && admission.can(this.#self, 'own'))) {
      return { assignments: new Map(), authority: grant && { origin: grant.origin, seq: grant.seq } }
    }
    throw new AccessDeniedError(
      `This needs the right 'own' in bucket ${admission.bucket}, which you do not have. Ask an owner to grant it.`,
    )
  }

  #levelOf(principal: Principal): Level {
    const { admission, standing } = this.#judge
    const levels = this.#pending.map(({ change, warrants }) =>
      change && 'assignments' in change && warrants.has(admission.bucket)
        ? change.assignments.get(principal)
        : undefined,
    )
    return levels.findLast(Boolean) ?? standing.levelOf(principal)
  }

  #checkRoom(): void {
    if (this.#judge.admission.members().length < limits.maxReaders) return
    throw new LimitError(`The bucket has its limit of ${limits.maxReaders} readers. Revoke some first.`)
  }
}
