import { ignore } from '../src/base/async.ts'
import { limits, timing } from '../src/base/limits.ts'
import { dial } from '../src/net/dialing.ts'
import type { Link } from '../src/net/network.ts'
import type { Environment } from '../src/platform/environment.ts'
import { decode, encode } from '../src/wire/codec.ts'
import { type Contact, contacts, type Invite, isProof, proofOf } from './invite.ts'

/** A joiner sends its proof of an invite, and a former member answers with where the group was when it left. */
const directionsProtocol = '/colony/directions/1'

const formerGroups = new WeakMap<Environment, Invite[]>()

/** Keeps invites that name only this node working after it has left, for as long as it runs. */
export async function giveDirections(environment: Environment, latest: Invite): Promise<void> {
  const { network } = environment
  const former = formerGroups.get(environment) ?? []
  const isFirst = former.unshift(latest) === 1
  former.splice(limits.maxFormerGroups)
  formerGroups.set(environment, former)
  if (!isFirst) return
  await network.handle(directionsProtocol, (link) => {
    withLink(environment, link, async () => {
      const proof = await link.read()
      const group = former.find(({ secret }) => isProof(proof, secret, link.peer, network.peer))
      if (group) link.send(encode(contacts, group.contacts))
    }).catch(ignore)
  })
}

/** Rejects unless the contact is a former member that knows where the group went. */
export async function askDirections(
  environment: Environment,
  secret: Uint8Array,
  { addresses }: Contact,
  signal: AbortSignal,
): Promise<readonly Contact[]> {
  const link = await dial(environment, addresses, directionsProtocol, signal)
  link.maxFrameBytes = limits.maxChunkBytes
  return withLink(environment, link, async () => {
    link.send(proofOf(secret, environment.network.peer, link.peer))
    return decode(contacts, await link.read())
  })
}

async function withLink<T>({ clock }: Environment, link: Link, use: () => Promise<T>): Promise<T> {
  const stopTimer = clock.after(timing.dialMs, () => link.close())
  try {
    return await use()
  } finally {
    stopTimer()
    link.close()
  }
}
