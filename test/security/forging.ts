import { admissionObject, bucketOf, objectOf } from '../../src/base/ids.ts'
import { zero } from '../../src/causal/vector.ts'
import { encodeOp } from '../../src/crdt/operations.ts'
import { hash } from '../../src/crypto/hash.ts'
import { identityFrom, originOf, saltBytes, seedBytes } from '../../src/crypto/identity.ts'
import { engineOf } from '../../src/edge/hosts.ts'
import { Keyring } from '../../src/edge/keyring.ts'
import { sealPart } from '../../src/edge/part-body.ts'
import { nodeSuite } from '../../src/platform/node-suite.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { change, noChange } from '../../src/policy/change.ts'
import { encode, struct } from '../../src/wire/codec.ts'
import { signedDigest } from '../../src/wire/envelope-codec.ts'
import { permitTerms } from '../../src/wire/permit.ts'

export const newIdentity = () => identityFrom(nodeSuite, systemRandom(seedBytes))

/** The header of a new origin's first transaction, unless `fields` say otherwise. */
export function header(author, fields = {}) {
  const { salt = systemRandom(saltBytes), first = 1 } = fields
  const usual = { last: first, time: 1, base: zero, after: zero, isCheckpoint: false, sections: [] }
  return { ...usual, author, salt, first, origin: originOf(author, salt), ...fields }
}

export const signed = (identity, unsigned) => ({ ...unsigned, signature: identity.keys.sign(signedDigest(unsigned)) })

/** A genuine envelope that writes nothing, unless `fields` say otherwise. */
export const envelopeBy = (identity, fields = {}) => signed(identity, header(identity.id, fields))

export function permitBy(identity, bucket, expiresMs = Date.now() + 600_000) {
  const terms = { principal: identity.id, bucket, expiresMs }
  return { ...terms, signature: identity.keys.sign(hash('permit', encode(struct(permitTerms), terms))) }
}

export function changePart({ assignments = [], ...fields }) {
  const body = encode(change, { ...noChange, ...fields, assignments: new Map(assignments) })
  return { object: admissionObject, body, digest: undefined }
}

/** All that a modified client has of a bucket on this node: the identity, the admission list and the keys. */
export async function insideOf(node, bucket) {
  const { identity, branch } = await engineOf(node)
  const admission = branch.mirror.cache.admission(bucket.id)
  const keyring = new Keyring(branch.environment, identity)
  await keyring.learnAll(admission)
  const keys = [...admission.keys.epochs].flatMap((epoch) => keyring.get(bucket.id, epoch) ?? [])

  /** An envelope with one well-sealed operation, made with no look at the author's rights. */
  const write = (
    { target, intent },
    {
      author = identity.id,
      parts = [],
      key = keys.at(-1),
      policy = admission.heads,
      claim = undefined,
      ...fields
    } = {},
  ) => {
    const span = header(author, fields)
    const edit = { seq: span.first, time: span.time, ops: [encodeOp(target.type, intent.op)] }
    const body = sealPart([edit], target.key, span, key, systemRandom)
    const all = [...parts, { object: objectOf(target.key), body, digest: undefined }]
    const section = { bucket: bucketOf(target.key), policy, epoch: key.epoch, parts: all, claim }
    return signed(identity, { ...span, sections: [section] })
  }
  return { identity, mirror: branch.mirror, admission, keyring, keys, write }
}
