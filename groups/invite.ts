import { equalBytes } from '@noble/ciphers/utils.js'
import { utf8ToBytes } from '@noble/hashes/utils.js'
import { limits } from '../src/base/limits.ts'
import { hash, keyedHash, toId } from '../src/crypto/hash.ts'
import { checked, type Decoded, fixed, list, string, struct } from '../src/wire/codec.ts'
import * as field from '../src/wire/fields.ts'
import { Token } from '../src/wire/token.ts'

export const inviteSecretBytes = 32
export const inviteSecret = fixed(inviteSecretBytes)
const prefix = 'colony-group-1.'

export const groupName = checked(string, ({ length }) => length <= limits.maxGroupNameChars, 'a name is too long')
export const contacts = list(struct({ peer: field.shortText, addresses: field.addresses }), limits.maxMembers)

/** The group's secret and name, and where its members were when the invite was made. */
export const invite = struct({ secret: inviteSecret, name: groupName, contacts })

export type Invite = Decoded<typeof invite>
export type Contact = Invite['contacts'][number]

/** The error does not quote the text, since most of a damaged invite is still a secret. */
export const inviteToken = new Token(
  prefix,
  invite,
  () =>
    `That is not a whole invite of this release, which starts with "${prefix}". Copy a member's group.invite again.`,
)

export function groupIdOf(secret: Uint8Array): string {
  return toId(hash('group', secret), 16)
}

/** Shows that `from` has the secret. It names both ends of the link, so it is of no use on another. */
export function proofOf(secret: Uint8Array, from: string, to: string): Uint8Array {
  return keyedHash('invite proof', secret, utf8ToBytes(JSON.stringify([from, to])))
}

export function isProof(proof: Uint8Array, secret: Uint8Array, from: string, to: string): boolean {
  return equalBytes(proof, proofOf(secret, from, to))
}
