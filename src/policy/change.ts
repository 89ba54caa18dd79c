import { admissionObject, type KeyEpoch, type Principal } from '../base/ids.ts'
import { bytes, type Decoded, list, map, oneOf, optional, struct, tryDecode } from '../wire/codec.ts'
import type { Section } from '../wire/envelope.ts'
import * as field from '../wire/fields.ts'

/** Each right includes those before it. */
export const rights = ['none', 'read', 'write', 'own'] as const

/** `read` a bucket, also `write` to it, or also `own` it, which is to grant and revoke. */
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

/** The body of a part for a bucket's admission list. It is signed but not sealed, since servers act on it. */
export const change = struct({
  assignments: map(field.principal, oneOf(...rights)),
  newEpoch: optional(field.keyEpoch),
  shares: list<Share>(struct({ to: field.principal, epochs: list(field.keyEpoch), wrapped: bytes })),
})

export type Change = Decoded<typeof change>

export function changeIn(section: Section): Change | undefined {
  const body = section.parts.find(({ object }) => object === admissionObject)?.body
  return body && tryDecode(change, body)
}
