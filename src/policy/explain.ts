import { quote } from '../base/errors.ts'
import { isId, type ObjectId, type Principal } from '../base/ids.ts'
import { type Act, isRedemption, levelIn } from './acts.ts'
import { includes, type Right } from './change.ts'
import type { Judge, Verdict } from './judge.ts'
import type { Path } from './rules.ts'
import { roleIn } from './sealed.ts'

export interface Explanation {
  readonly isAllowed: boolean
  /** In words, for a person. */
  readonly reason: string
}

/** @internal */
interface Question {
  readonly subject: string
  readonly right: Right
  readonly on: { readonly object: ObjectId; readonly name: string } | undefined
  /** Each must be allowed. Undefined stands for all that there are. */
  readonly operations: readonly (string | undefined)[]
}

const objections = {
  revoked: 'its author was being revoked',
  expired: 'its link had expired when it reached a core',
} as const

/** @internal */
export function explain(judge: Judge, { subject, right, on, operations }: Question): Explanation {
  const principal = isId('principal', subject) ? subject : undefined
  const level = principal ? judge.standing.levelOf(principal) : 'read'
  const opening = principal ? sayLevel(judge, principal) : `${sayName(subject)} can only be given 'write'.`
  if (level !== 'read' || right !== 'write') {
    return { isAllowed: principal !== undefined && includes(level, right), reason: opening }
  }
  const rules = judge.rules()
  const paths = operations.map((operation) => rules.pathTo(subject, on?.object, operation))
  const missing = paths.indexOf(undefined)
  const place = on ? quote(on.name) : 'the whole bucket'
  if (missing === -1)
    return { isAllowed: true, reason: [...new Set(paths.map((path) => sayPath(path as Path, on)))].join(' ') }
  const operation = operations[missing]
  const line = rules.lineOf(subject).map(sayName).join(' or ')
  const lack = `No rule lets ${line} use ${operation ? quote(operation) : 'every operation'} on ${place}.`
  return { isAllowed: false, reason: principal ? `${opening} ${lack}` : lack }
}

/** @internal Why a transaction of this identity does not count. */
export function sayVerdict(verdict: Extract<Verdict, { by: unknown }>): string {
  const owners = [...new Set(verdict.by.map(({ author }) => sayName(author)))].join(' and ')
  if (verdict.is === 'tainted') return `It followed a write that ${owners} masked, and the bucket is strict.`
  return owners
    ? `${owners} took away the right to it, without having seen it.`
    : 'The grant that it relied on does not count.'
}

function sayLevel({ admission, standing }: Judge, principal: Principal): string {
  const name = sayName(principal)
  if (principal === admission.founding?.creator) return `${name} created the bucket, and always owns it.`
  const [act, ...rivals] = standing.deciding(principal)
  const sayAct = (one: Act): string => {
    const level = levelIn(one, principal)
    if (isRedemption(one))
      return `${name} got '${level}' through an invitation link of ${sayName((one.authority as Act).author)}`
    return level === 'none'
      ? `${sayName(one.author)} revoked ${name}`
      : `${sayName(one.author)} granted ${name} '${level}'`
  }
  const ignored = standing.acts.assigning(principal).flatMap((one) => {
    const why = standing.objectionTo(one)?.why
    const isJunior = !isRedemption(one) && standing.seniority.isOverruled(one, principal, standing.known)
    const cause = why ? objections[why] : isJunior && 'it was made by a junior owner'
    return cause ? `That ${sayAct(one)} does not count, since ${cause}.` : []
  })
  const concurrent =
    rivals.length > 0 ? ` At the same time ${rivals.map(sayAct).join(', and ')}; the least right wins.` : ''
  return [act ? `${sayAct(act)}.${concurrent}` : `${name} has been granted nothing.`, ...ignored].join(' ')
}

function sayPath({ subjects, on, act }: Path, asked: Question['on']): string {
  const [first, ...roles] = subjects.map(sayName)
  const holder = roles.length > 0 ? `${first} is in ${roles.join(', which is in ')}, which` : first
  const inherited = on && on.object !== asked?.object ? ` ${quote(asked?.name)} inherits from that.` : ''
  return `${holder} may write ${on ? quote(on.name) : 'in the whole bucket'}, by a rule of ${sayName(act.author)}.${inherited}`
}

/** An identity is shown by its first digits. */
function sayName(subject: string): string {
  const role = roleIn(subject)
  return role === undefined ? subject.slice(0, 8) : `the role ${quote(role)}`
}
