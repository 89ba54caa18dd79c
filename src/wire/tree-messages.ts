import { limits } from '../base/limits.ts'
import { answer, call } from './call-messages.ts'
import { type Decoded, list, map, oneOf, optional, string, struct, uint, union } from './codec.ts'
import { entry, envelope } from './envelope-codec.ts'
import * as field from './fields.ts'
import { permit } from './permit.ts'

/** Spoken between every server and what hangs under it. docs/protocols.md describes the exchanges. */
export const treeProtocol = '/colony/tree/1'

const permits = list(permit, limits.maxPermitsPerBucket)
const keys = list(field.objectKey, limits.maxCachedObjects)

/** Objects, and permits for their buckets. */
export const interest = struct({ keys, permits: list(permit) })

export const fetchRequest = struct({
  /** The reply is of use only if it reaches this far. */
  atLeast: field.vector,
  /** Set if the objects are to be read once at this earlier vector, and not cached. */
  version: optional(field.vector),
  /** Per object, the vector up to which the asker has its journal. */
  since: map(field.objectKey, field.vector, limits.maxCachedObjects),
  permits: map(field.bucketId, permits, limits.maxCachedObjects),
})

export const fetched = struct({
  entries: list(entry),
  /** Per object, the vector up to which `entries` completes its journal. An object may be missing. */
  through: map(field.objectKey, field.vector, limits.maxCachedObjects),
  denied: keys,
  /** A core no longer has these as far back as they were asked for. */
  pruned: keys,
})

export const advance = struct({
  /** These objects are no longer fed, from before this advance. */
  unwatched: keys,
  from: field.vector,
  to: field.vector,
  /** No transaction under `to` has a later hybrid logical time. */
  time: uint,
  /** All that lies between `from` and `to` for the objects that are fed. */
  entries: list(entry),
  /** Tracked dots that `to` covers. */
  covered: field.dots,
  /** These objects are fed, from after this advance. */
  watching: keys,
  /** A keeper of their buckets should make checkpoints of these. */
  due: list(field.objectKey, limits.maxDueObjects),
})

const cluster = struct({ k: uint, reachableCores: uint })

/** The signature is over both ends' peer IDs. */
export const credential = struct({ principal: field.principal, signature: field.signature, token: optional(string) })

export const upward = union({
  hello: { base: field.vector, credential: optional(credential) },
  follow: { feed: uint, base: field.vector, interest },
  unfollow: {},
  watch: { interest },
  push: { base: field.vector, envelopes: list(envelope), track: field.dots },
  confirm: {},
  reach: { goal: field.vector },
  fetch: { id: uint, request: fetchRequest },
  unwatch: { keys },
  call: { id: uint, call },
  /** After `throttled`: the pushes that follow start again from the beginning of the tail. */
  resume: {},
})

export const downward = union({
  status: { nowMs: uint, cluster },
  advance: { feed: uint, advance },
  accepted: { dots: field.dots },
  refused: { origin: field.origin, first: uint, reason: field.shortText },
  fetched: { id: uint, fetched },
  goodbye: { reason: field.shortText },
  /** The first entries of a feed's next advance, or of the reply to a fetch, and how many are still to come. */
  piece: { of: oneOf('feed', 'fetch'), id: uint, entries: list(entry), left: uint },
  answer: { id: uint, answer },
  /** The client is over its quota. Its envelopes are dropped until it sends `resume`. */
  throttled: { forMs: uint },
})

export type Credential = Decoded<typeof credential>
export type Interest = Decoded<typeof interest>
export type FetchRequest = Decoded<typeof fetchRequest>
export type Fetched = Decoded<typeof fetched>
export type Advance = Decoded<typeof advance>
export type Cluster = Decoded<typeof cluster>
export type Upward = Decoded<typeof upward>
export type Downward = Decoded<typeof downward>
export type Piece = Extract<Downward, { type: 'piece' }>
export type Refusal = Extract<Downward, { type: 'refused' }>

export const nothingFetched: Fetched = { entries: [], through: new Map(), denied: [], pruned: [] }
