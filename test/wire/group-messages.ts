import fc from 'fast-check'
import { inviteSecretBytes } from '../../groups/invite.ts'
import { tokenBytes } from '../../groups/messages.ts'
import * as any from './arbitraries.ts'
import { few, maybe, record, uint, union } from './arbitraries.ts'

const token = any.id(tokenBytes)
const addresses = few(any.text)
const credential = { seat: token, principal: any.principal, signature: any.fixed(64) }
export const member = record({ ...credential, peer: any.text, addresses })
export const contacts = few(record({ peer: any.text, addresses }))
export const invites = record({ secret: any.fixed(inviteSecretBytes), name: fc.string({ maxLength: 6 }), contacts })
const frontier = fc.array(uint, { maxLength: 4 })
const instance = { owner: uint, n: uint }
const value = record({ batch: any.bytes, deps: frontier })
export const steps = few(record({ ...instance, batch: any.bytes }))

export const votes = record({
  promised: uint,
  accepted: maybe(record({ ballot: uint, value: maybe(value) })),
  preAccepted: maybe(record({ value, unchanged: fc.boolean() })),
})

export const orderingMessages = union({
  preAccept: { ...instance, value },
  preAccepted: { ...instance, deps: frontier, unchanged: fc.boolean() },
  prepare: { ...instance, ballot: uint },
  promise: { ...instance, ballot: uint, vote: votes },
  accept: { ...instance, ballot: uint, value: maybe(value) },
  accepted: { ...instance, ballot: uint },
  outbid: { ...instance, promised: uint },
  commit: { ...instance, value: maybe(value) },
})

export const snapshots = record({
  position: uint,
  transactions: uint,
  epoch: uint,
  members: few(member),
  base: any.vector,
  time: uint,
  latest: uint,
  ordered: any.dots,
  covered: any.dots,
  feed: maybe(record({ seat: token, id: token })),
  fed: few(any.key),
  home: record({ servers: addresses, position: uint }),
  pausedBy: maybe(token),
  writes: few(record({ key: any.key, origin: any.origin, seq: uint, position: uint })),
  forgotten: uint,
})

export const commands = union({
  share: { base: any.vector, time: uint, envelopes: few(any.envelope) },
  certify: { envelope: any.envelope, position: uint, seen: any.dots },
  attach: { feed: token },
  advance: { feed: token, advance: any.advance },
  admit: { member },
  remove: { seat: token },
  migrate: { servers: addresses },
  pause: { isPaused: fc.boolean() },
})

const standing = { seat: token, epoch: uint, position: uint, executed: frontier, rank: uint, hears: frontier }
const link = { syncRank: uint, server: maybe(any.text), accepted: any.dots, serverNowMs: maybe(fc.nat()) }
const plans = {
  turn: maybe(record({ since: uint, keys: few(any.key) })),
  isReforming: fc.boolean(),
  isCatchingUp: fc.boolean(),
  savedEpoch: fc.nat(),
}
const mirror = { base: any.vector, time: uint, tail: few(any.envelope) }
export const groupMessages = union({
  hello: { proof: any.fixed(32), addresses },
  status: { status: record({ ...standing, ...link, ...plans }) },
  order: { epoch: uint, message: orderingMessages },
  join: { credential: record(credential) },
  catchUp: { position: uint, tail: any.dots },
  steps: { after: uint, steps: few(steps) },
  welcome: { welcome: record({ snapshot: snapshots, executed: frontier, ...mirror }) },
  watch: { interest: any.interest },
  fetch: { id: uint, request: any.request, mayForward: fc.boolean() },
  fetched: { id: uint, fetched: any.fetched },
  presence: { key: any.key, value: maybe(record({ epoch: any.epoch, sealed: any.bytes })) },
  reformed: { invite: invites },
  unwatch: { keys: few(any.key) },
  seek: { goal: any.vector, dots: any.dots },
  call: { id: uint, call: any.call },
  answer: { id: uint, answer: any.answer },
})
