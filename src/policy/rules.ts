import { getOrCreate } from '../base/collections.ts'
import type { BucketId, KeyEpoch, ObjectId, Principal } from '../base/ids.ts'
import type { BucketKey } from '../crypto/bucket-key.ts'
import { type Act, levelIn } from './acts.ts'
import type { Past } from './history.ts'
import { type Rule, roleIn, roleSubject, sealedRule } from './sealed.ts'
import { type Standing, unreplaced } from './standing.ts'

type Of<Type> = Extract<Rule, { type: Type }>

interface Ruling<R extends Rule> {
  readonly act: Act
  /** Undefined for a revocation of all its subject's rights. */
  readonly rule: R | undefined
}

/** How a subject comes by a right to write. */
export interface Path {
  /** From the subject to the role that holds it. */
  readonly subjects: readonly string[]
  /** The object that it is held on, unless it is the whole bucket. */
  readonly on: Of<'allow'>['on']
  readonly act: Act
}

/** A bucket's sealed rules, opened. Each assigns to one register: a subject's role or right, or an object's parent. */
export class RuleBook {
  /** The acts whose key has not come. */
  sealed: Act[] = []
  /** The acts whose rule is about no single identity, and so may bear on anyone. */
  readonly general: Act[] = []
  readonly #registers = new Map<string, Ruling<Rule>[]>()
  #count = 0

  /** Opens those of the acts that it has not yet. */
  update(bucket: BucketId, ruling: readonly Act[], keyOf: (epoch: KeyEpoch) => BucketKey | undefined): void {
    if (this.#count === ruling.length && this.sealed.length === 0) return
    this.sealed = [...this.sealed, ...ruling.slice(this.#count)].filter((act) => {
      const key = keyOf(act.epoch)
      const rule = key && sealedRule.open(act.rule as Uint8Array, key, { ...act, bucket })
      if (rule) this.#add(act, rule)
      return key === undefined
    })
    this.#count = ruling.length
  }

  rulings<Type extends Rule['type']>(type: Type, name: string): readonly Ruling<Of<Type>>[] {
    return (this.#registers.get(`${type} ${name}`) ?? []) as Ruling<Of<Type>>[]
  }

  #add(act: Act, rule: Rule): void {
    if (rule.type === 'parent' || roleIn(rule.subject) !== undefined) this.general.push(act)
    else if (rule.subject !== act.limited) return
    getOrCreate(this.#registers, `${rule.type} ${registerOf(rule)}`, () => []).push({ act, rule })
  }
}

function registerOf(rule: Rule): string {
  return rule.type === 'parent'
    ? rule.object
    : nameOf(rule.subject, rule.type === 'allow' ? rule.on?.object : undefined)
}

function nameOf(subject: string, object?: ObjectId): string {
  return `${object ?? ''} ${subject}`
}

/** What the rules say within one past. An assignment replaces those that it has seen, and concurrent ones intersect. */
export class Rules {
  readonly #book: RuleBook
  readonly #standing: Standing
  readonly #past: Past

  constructor(book: RuleBook, standing: Standing, past: Past) {
    this.#book = book
    this.#standing = standing
    this.#past = past
  }

  /** Whether something has been assigned to the rule's register before. */
  replaces(rule: Rule): boolean {
    return this.#book.rulings(rule.type, registerOf(rule)).length > 0
  }

  /** The subject, and then each role that it inherits from. */
  lineOf(subject: string): string[] {
    return chain(subject, (child) =>
      agreed(this.#stand(this.#book.rulings('role', nameOf(child)), child), ({ role }) => role && roleSubject(role)),
    )
  }

  /** The object, and then each that it inherits from. */
  ancestryOf(object: ObjectId): ObjectId[] {
    return chain(object, (child) =>
      agreed(this.#stand(this.#book.rulings('parent', child)), ({ parent }) => parent?.object),
    )
  }

  /** With no object it asks about the whole bucket, with no operation about all of them, and with null about any. */
  pathTo(subject: string, object: ObjectId | undefined, operation: string | undefined | null): Path | undefined {
    const line = this.lineOf(subject)
    const allows = ({ rule }: Ruling<Of<'allow'>>): boolean =>
      rule !== undefined && (rule.operations?.some((name) => operation === null || name === operation) ?? true)
    for (const target of [...(object ? this.ancestryOf(object) : []), undefined]) {
      for (const [place, holder] of line.entries()) {
        const rulings = this.#stand(this.#book.rulings('allow', nameOf(holder, target)), holder)
        const [first] = rulings
        if (first && rulings.every(allows))
          return { subjects: line.slice(0, place + 1), on: first.rule?.on, act: first.act }
      }
    }
    return undefined
  }

  /** Revoking an identity assigns nothing to each of its registers, so its rules do not return with a later grant. */
  #stand<R extends Rule>(rulings: readonly Ruling<R>[], subject?: string): readonly Ruling<R>[] {
    if (rulings.length === 0) return rulings
    const principal = subject as Principal
    const revocations = this.#standing.acts.assigning(principal).filter((act) => levelIn(act, principal) === 'none')
    const all = [...rulings, ...revocations.map((act) => ({ act, rule: undefined }))]
    return unreplaced(
      all.filter(({ act }) => this.#standing.counts(act, this.#past)),
      ({ act }) => act,
    )
  }
}

/** Concurrent moves to different parents leave none. */
function agreed<R extends Rule, T>(rulings: readonly Ruling<R>[], parentIn: (rule: R) => T | undefined): T | undefined {
  const parents = new Set(rulings.map(({ rule }) => rule && parentIn(rule)))
  return parents.size === 1 ? [...parents][0] : undefined
}

/** Where concurrent moves would close a circle, none of its edges stands. */
function chain<T>(start: T, parentOf: (child: T) => T | undefined): T[] {
  const met = new Set<T>()
  for (let next: T | undefined = start; next !== undefined; next = parentOf(next)) {
    if (met.has(next)) return [...met].slice(0, [...met].indexOf(next) + 1)
    met.add(next)
  }
  return [...met]
}
