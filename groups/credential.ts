import { hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import type { Principal } from '../src/base/ids.ts'
import { hash } from '../src/crypto/hash.ts'
import type { Engine } from '../src/edge/engine.ts'
import type { Verifier } from '../src/policy/verifier.ts'
import type { Credential, Member, Seat } from './messages.ts'

function digestOf(principal: Principal, seat: Seat, peer: string): Uint8Array {
  return hash('seat', hexToBytes(principal), hexToBytes(seat), utf8ToBytes(peer))
}

export function credentialOf({ identity, branch }: Engine, seat: Seat): Credential {
  const digest = digestOf(identity.id, seat, branch.environment.network.peer)
  return { seat, principal: identity.id, signature: branch.checks.verifier.sign(identity, digest) }
}

/** Whether the member's identity has signed that this seat and this peer ID are its own. */
export function isVouchedFor({ principal, seat, peer, signature }: Member, verifier: Verifier): boolean {
  return verifier.isSigned(principal, digestOf(principal, seat, peer), signature)
}
