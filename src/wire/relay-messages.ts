import type { Id } from '../base/ids.ts'
import { bytes, type Decoded, id, string, union } from './codec.ts'
import * as field from './fields.ts'
import { credential } from './tree-messages.ts'

/** Spoken to a core or a border by those who link through it. docs/protocols.md describes the exchanges. */
export const relayProtocol = '/colony/relay/1'

export const callBytes = 16
const call = id<Id<'call'>>(callBytes)

/** The first message of a link, and the client's only one. */
export const relayRequest = union({
  listen: { credential },
  connect: { credential, peer: field.shortText },
  answer: { call },
})

export const relayReply = union({
  ready: {},
  refused: { reason: field.shortText },
  /** To a listener: someone waits to be connected. */
  call: { call },
})

/** What the two ends send each other once they are connected. The relay does not look into it. */
export const circuitFrame = union({
  data: { bytes },
  signal: { signal: string },
  /** The sender's data goes on over the shortcut. */
  switched: {},
  /** The sender has all that came before the receiver's `switched`. */
  heard: {},
})

export type RelayRequest = Decoded<typeof relayRequest>
export type RelayReply = Decoded<typeof relayReply>
export type CircuitFrame = Decoded<typeof circuitFrame>
export type CallId = Decoded<typeof call>
