import type { WaitLimit } from '../base/async.ts'
import { AccessDeniedError, InvalidArgumentError, quote } from '../base/errors.ts'
import { admissionKey, type BucketId } from '../base/ids.ts'
import { timing } from '../base/limits.ts'
import { type Identity, identityFrom, seedBytes } from '../crypto/identity.ts'
import { type Act, isRedemption } from '../policy/acts.ts'
import type { Admission } from '../policy/admission.ts'
import type { InvitationTerms } from '../policy/change.ts'
import { isIn } from '../policy/history.ts'
import { fixed, struct } from '../wire/codec.ts'
import { bucketId } from '../wire/fields.ts'
import { Token } from '../wire/token.ts'
import type { Engine } from './engine.ts'
import { Keyring } from './keyring.ts'
import { Lane } from './lane.ts'
import { Sealer } from './sealer.ts'

export interface InviteOptions {
  /** For how long the link works. The default is 7 days. */
  readonly expiresInMs?: number
}

export interface OpenInvitation {
  /** What to pass to `revoke`, to withdraw it. It is no secret. */
  readonly id: string
  readonly right: 'read' | 'write'
  /** When it expires, in milliseconds since 1970. */
  readonly expiresMs: number
}

export interface Invitation extends OpenInvitation {
  /** The secret to hand over. It is safe in a URL's fragment. */
  readonly link: string
}

const linkToken = new Token(
  'colony-invitation-1.',
  struct({ bucket: bucketId, seed: fixed(seedBytes) }),
  // The text may be most of a real link, so it is not shown.
  () => 'That is not an invitation link. Pass the whole of the link that bucket.invite() gave.',
)

/** @internal A link is an identity of its own, which is sent the keys and may give its right to others. */
export async function invite(
  { branch, sharing }: Engine,
  bucket: BucketId,
  right: unknown,
  { expiresInMs = timing.defaultInvitationMs }: InviteOptions,
): Promise<Invitation> {
  if (right !== 'read' && right !== 'write') {
    throw new InvalidArgumentError(
      `A link cannot give ${quote(right)}. Use 'read' or 'write', and grant more by identity.`,
    )
  }
  const expiresMs = branch.checks.serverClock.now() + expiresInMs
  if (!Number.isInteger(expiresInMs) || expiresInMs <= 0 || !Number.isSafeInteger(expiresMs)) {
    throw new InvalidArgumentError(`expiresInMs is ${quote(expiresInMs)}. Give a whole number of milliseconds above 0.`)
  }
  const { suite, random } = branch.environment
  const seed = random(seedBytes)
  const { id } = await identityFrom(suite, seed)
  await sharing.change(bucket, (granting) => granting.invite(id, { right, expiresMs }))
  return { id, right, expiresMs, link: linkToken.format({ bucket, seed }) }
}

/** @internal Resolves to the link's bucket, once this identity has the link's right in it. */
export async function accept(engine: Engine, text: unknown, limit: WaitLimit): Promise<BucketId> {
  const { branch, access, permits } = engine
  const { bucket, seed } = linkToken.parse(text)
  const link = await identityFrom(branch.environment.suite, seed)
  const keyring = new Keyring(branch.environment, link)
  const act = await permits.borrowing(link, bucket, (permit) => {
    branch.upstream.watch(branch.intake.want([admissionKey(bucket)]), [permit])
    return access.admission(bucket, limit, async (admission) => {
      await keyring.learnAll(admission)
      const isCurrent = branch.mirror.cache.current.has(admissionKey(bucket))
      return isCurrent && keyring.firstKey(admission) ? admission.standing.invitationOf(link.id)?.act : undefined
    })
  })
  const admission = branch.mirror.cache.admission(bucket) as Admission
  if (isOfUse(engine, admission, link, act))
    await redeem(engine, admission, new Sealer(branch, link, keyring), link, act)
  return bucket
}

/** A link that would add nothing is harmless to one who may read anyway, and an error for anyone else. */
function isOfUse({ branch, identity }: Engine, admission: Admission, link: Identity, act: Act): boolean {
  const { standing } = admission
  const { right, expiresMs } = act.invitation as InvitationTerms
  const nowMs = branch.checks.serverClock.now()
  const isOpen = admission.openLinks(nowMs).some(([open]) => open === link.id)
  const isOverruled = standing.acts
    .assigning(identity.id)
    .some((other) => !isRedemption(other) && standing.counts(other) && !isIn(act.point.before, other.point))
  if (isOpen && !isOverruled) return !admission.can(identity.id, right)
  if (admission.can(identity.id, 'read')) return false
  const cause = isOpen ? 'is older than your removal' : nowMs < expiresMs ? 'has been withdrawn' : 'has expired'
  throw new AccessDeniedError(`The invitation ${cause}. Ask an owner of the bucket for a new one.`)
}

async function redeem(engine: Engine, admission: Admission, sealer: Sealer, link: Identity, act: Act): Promise<void> {
  const { branch, outbox, identity, life } = engine
  const assignments = new Map([[identity.id, (act.invitation as InvitationTerms).right]])
  const envelope = await outbox.sealApart(
    new Lane(link.id, branch.environment.random),
    {
      warrants: new Map([[admission.bucket, { policy: admission.heads, claim: undefined }]]),
      change: { assignments, authority: { origin: act.origin, seq: act.seq } },
      writes: [],
      bytes: 0,
    },
    sealer,
  )
  life.check()
  await branch.mirror.revise(() => ({ envelopes: [envelope] }))
}
