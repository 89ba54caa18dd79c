import { admissionObject, type KeyEpoch, type Principal } from '../base/ids.ts'
import { bool, bytes, type Decoded, list, map, oneOf, optional, struct, tryDecode, uint } from '../wire/codec.ts'
import type { Section } from '../wire/envelope.ts'
import * as field from '../wire/fields.ts'

/** Each right includes those before it. */
export const rights = ['none', 'read', 'write', 'keep', 'own'] as const

/** `read` a bucket, also `write` to it, also `keep` it, which is to make checkpoints, or also `own` it. */
export type Right = Exclude<Level, 'none'>
export type Level = (typeof rights)[number]

export function includes(held: Level, needed: Level): boolean {
  return rights.indexOf(held) >= rights.indexOf(needed)
}

/** The keys of some epochs, wrapped for one reader. */
export interface Share {
  readonly to: Principal
  readonly epochs: readonly KeyEpoch[]
  readonly wrapped: Uint8Array
}

const invitation = struct({ right: oneOf('read', 'write'), expiresMs: uint })
export type InvitationTerms = Decoded<typeof invitation>

/** The body of a part for a bucket's admission list. Servers act on it, so only its `rule` is sealed. */
export const change = struct({
  assignments: map(field.principal, oneOf(...rights)),
  newEpoch: optional(field.keyEpoch),
  shares: list<Share>(struct({ to: field.principal, epochs: list(field.keyEpoch), wrapped: bytes })),
  /** Only the change that founds a bucket can set it. */
  isStrict: bool,
  /** The grant or the invitation that its author acts under. The creator needs none. */
  authority: optional(struct({ origin: field.origin, seq: uint })),
  /** Makes the identity that it assigns to an invitation link, which may give others this right. */
  invitation: optional(invitation),
  rule: optional(bytes),
  /** The identity that the rule is about. Servers take its writes from now on, and leave them to readers to judge. */
  limited: optional(field.principal),
})

export type Change = Decoded<typeof change>

export const noChange: Change = {
  assignments: new Map(),
  newEpoch: undefined,
  shares: [],
  isStrict: false,
  authority: undefined,
  invitation: undefined,
  rule: undefined,
  limited: undefined,
}

export function changeIn(section: Section): Change | undefined {
  const body = section.parts.find(({ object }) => object === admissionObject)?.body
  return body && tryDecode(change, body)
}
