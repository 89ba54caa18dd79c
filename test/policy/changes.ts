import { bucketIdOf } from '../../src/crypto/bucket-key.ts'
import { Admission } from '../../src/policy/admission.ts'
import { includes } from '../../src/policy/change.ts'
import { changePart } from '../security/forging.ts'

export const people = ['a', 'b', 'c', 'd'].map((digit) => digit.repeat(128))
export const [alice, bob, carol, dave] = people
export const epoch = '1'.repeat(32)
export const bucket = bucketIdOf(alice, epoch)
let lastOrigin = 0

const newDot = () => ({ origin: (++lastOrigin).toString(16).padStart(32, '0'), last: 1 })
export const dotsOf = (...changes) => new Map(changes.map(({ envelope }) => [envelope.origin, envelope.last]))

/** A change by `author` that cites the changes in `seen`, under the grant `by`. Admission looks at no signature. */
export function change(author, seen, { by = undefined, ...body }, dot = newDot()) {
  const authority = by && { origin: by.envelope.origin, seq: by.envelope.last }
  const section = { bucket, policy: dotsOf(...seen), epoch, parts: [changePart({ ...body, authority })] }
  return { envelope: { author, base: new Map(), ...dot }, section }
}

export const founding = change(alice, [], { newEpoch: epoch })
export const assign = (author, seen, principal, level, by = undefined, dot = undefined) =>
  change(author, seen, { assignments: [[principal, level]], by }, dot)
export const add = (admission, { envelope, section }) => admission.add(envelope, section)

export function after(...changes) {
  const admission = new Admission(bucket)
  for (const one of [founding, ...changes]) add(admission, one)
  return admission
}

export const levelOf = (admission, principal) => admission.standing.levelOf(principal)

/** Whether a write that cites `policy`, and that no change has seen, counts. */
export function mayWrite({ standing }, author, policy) {
  const past = standing.pastOf(policy)
  const deed = { author, origin: 'f'.repeat(32), seq: 1, isUnder: () => false }
  const holds = (within) => includes(standing.levelOf(author, within), 'write')
  return past !== undefined && standing.objectors(deed, past, holds) === undefined
}
