import type { Id } from '../src/base/ids.ts'
import { limits } from '../src/base/limits.ts'
import { answer, call } from '../src/wire/call-messages.ts'
import {
  bool,
  bytes,
  checked,
  type Decoded,
  fixed,
  id,
  list,
  optional,
  struct,
  uint,
  union,
} from '../src/wire/codec.ts'
import { envelope } from '../src/wire/envelope-codec.ts'
import * as field from '../src/wire/fields.ts'
import { advance, fetched, fetchRequest, interest } from '../src/wire/tree-messages.ts'
import { invite } from './invite.ts'
import { frontier, orderingMessage, step } from './ordering/messages.ts'

/** Spoken between the members of a group. docs/protocols.md describes the exchanges. */
export const groupProtocol = '/colony/group/1'

/** A node in a group. One that lost its votes comes back under another seat, so it cannot vote twice in one epoch. */
export type Seat = Id<'seat'>
/** One stretch of advances from one sync point. */
export type FeedId = Id<'feed'>

export const tokenBytes = 8
export const seat = id<Seat>(tokenBytes)
const feedId = id<FeedId>(tokenBytes)
/** An identity's signature over its seat and its peer ID, so that no member can pose as another. */
const credential = struct({ seat, principal: field.principal, signature: field.signature })
const member = struct({
  seat,
  principal: field.principal,
  signature: field.signature,
  peer: field.shortText,
  addresses: field.addresses,
})

const command = union({
  /** The base stands for whatever the envelopes depend on that has left the proposer's tail. */
  share: { base: field.vector, time: uint, envelopes: list(envelope) },
  /** A `group.transact`, with the log position and the dots that its snapshot included. */
  certify: { envelope, position: uint, seen: field.dots },
  /** The proposer becomes the sync point. Advances of any earlier feed no longer count. */
  attach: { feed: feedId },
  advance: { feed: feedId, advance },
  admit: { member },
  remove: { seat },
  migrate: { servers: field.addresses },
  /** Keeps outside updates out, or lets them in again. */
  pause: { isPaused: bool },
})

export const batch = list(command)

const write = struct({ key: field.objectKey, origin: field.origin, seq: uint, position: uint })

/** The group's replicated state at one position of its log. */
export const snapshot = struct({
  position: uint,
  transactions: uint,
  epoch: uint,
  members: list(member, limits.maxMembers),
  base: field.vector,
  time: uint,
  /** The latest hybrid logical time in the base or the log. */
  latest: uint,
  ordered: field.dots,
  covered: field.dots,
  feed: optional(struct({ seat, id: feedId })),
  fed: list(field.objectKey),
  /** The last migration, and its position. */
  home: struct({ servers: field.addresses, position: uint }),
  pausedBy: optional(seat),
  writes: list(write, limits.certifiedWrites),
  forgotten: uint,
})

/** A group transaction that keeps losing, with the position at which it began to wait and the objects that it writes. */
const turn = struct({ since: uint, keys: list(field.objectKey, limits.maxTurnObjects) })

const status = struct({
  seat,
  epoch: uint,
  /** The epoch that the sender would be in after a crash. */
  savedEpoch: uint,
  position: uint,
  executed: frontier,
  /** How good a sync point the sender would be. At 0 it cannot be one. */
  rank: uint,
  /** The sync point's rank, if the sender hears it. */
  syncRank: uint,
  /** The sync point's server, if the sender is the sync point. */
  server: optional(field.shortText),
  /** The members that the sender hears, by their place in the roster. */
  hears: frontier,
  accepted: field.dots,
  serverNowMs: optional(uint),
  turn: optional(turn),
  isReforming: bool,
  /** Whether a long reply from the sender's server is arriving, which a fetch may be waiting for. */
  isCatchingUp: bool,
})

/** All that a node needs to follow the log from the snapshot's position on. */
const welcome = struct({ snapshot, executed: frontier, base: field.vector, time: uint, tail: list(envelope) })

const sealedPresence = struct({
  epoch: field.keyEpoch,
  sealed: checked(bytes, ({ length }) => length <= limits.maxPresenceBytes + 64, 'a presence value is too large'),
})

export const groupMessage = union({
  hello: { proof: fixed(32), addresses: field.addresses },
  status: { status },
  order: { epoch: uint, message: orderingMessage },
  join: { credential },
  /** A welcome leaves out the envelopes that `tail` covers. */
  catchUp: { position: uint, tail: field.dots },
  steps: { after: uint, steps: list(step) },
  welcome: { welcome },
  watch: { interest },
  fetch: { id: uint, request: fetchRequest, mayForward: bool },
  fetched: { id: uint, fetched },
  presence: { key: field.objectKey, value: optional(sealedPresence) },
  /** The invite of the group that takes this one's place. */
  reformed: { invite },
  unwatch: { keys: list(field.objectKey, limits.maxCachedObjects) },
  /** Asks the sync point for advances up to this vector, and for word of these dots. */
  seek: { goal: field.vector, dots: field.dots },
  call: { id: uint, call },
  answer: { id: uint, answer },
})

export type Member = Decoded<typeof member>
export type Credential = Decoded<typeof credential>
export type Turn = Decoded<typeof turn>
export type SealedPresence = Decoded<typeof sealedPresence>
export type Command = Decoded<typeof command>
export type Write = Decoded<typeof write>
export type Snapshot = Decoded<typeof snapshot>
export type Status = Decoded<typeof status>
export type Welcome = Decoded<typeof welcome>
export type GroupMessage = Decoded<typeof groupMessage>
