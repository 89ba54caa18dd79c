import fc from 'fast-check'
import { expect, test } from 'vitest'
import { inviteSecretBytes, inviteToken } from '../../groups/invite.ts'
import { batch, groupMessage, snapshot, tokenBytes } from '../../groups/messages.ts'
import { orderingMessage, step, vote } from '../../groups/ordering/messages.ts'
import { Ordering } from '../../groups/ordering/ordering.ts'
import { foundedBy, GroupState } from '../../groups/state.ts'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { nodeSuite } from '../../src/platform/node-suite.ts'
import { Verifier } from '../../src/policy/verifier.ts'
import { decode, encode } from '../../src/wire/codec.ts'
import { check } from '../support/fuzz.ts'
import * as any from './arbitraries.ts'
import { few, fuzzFormat, maybe, record, uint, union } from './arbitraries.ts'

const token = any.id(tokenBytes)
const addresses = few(any.text)
const credential = { seat: token, principal: any.principal, signature: any.fixed(64) }
const member = record({ ...credential, peer: any.text, addresses })
const contacts = few(record({ peer: any.text, addresses }))
const invites = record({ secret: any.fixed(inviteSecretBytes), name: fc.string({ maxLength: 6 }), contacts })
const frontier = fc.array(uint, { maxLength: 4 })
const instance = { owner: uint, n: uint }
const value = record({ batch: any.bytes, deps: frontier })
const steps = few(record({ ...instance, batch: any.bytes }))
const verifier = new Verifier(nodeSuite)

const votes = record({
  promised: uint,
  accepted: maybe(record({ ballot: uint, value: maybe(value) })),
  preAccepted: maybe(record({ value, unchanged: fc.boolean() })),
})

const orderingMessages = union({
  preAccept: { ...instance, value },
  preAccepted: { ...instance, deps: frontier, unchanged: fc.boolean() },
  prepare: { ...instance, ballot: uint },
  promise: { ...instance, ballot: uint, vote: votes },
  accept: { ...instance, ballot: uint, value: maybe(value) },
  accepted: { ...instance, ballot: uint },
  outbid: { ...instance, promised: uint },
  commit: { ...instance, value: maybe(value) },
})

const snapshots = record({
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

test('the decoder of ordering messages survives junk, and so does a voter that is given what it lets through', () => {
  const ordering = new Ordering({ self: 0, members: 3, isAlive: () => true })
  fuzzFormat(orderingMessage, orderingMessages, (message) => {
    ordering.receive(1, message)
    ordering.nextStep()
    for (const sent of ordering.take().messages) encode(orderingMessage, sent.message)
  })
})

test('the decoders of votes and steps survive junk', () => {
  fuzzFormat(vote, votes)
  fuzzFormat(step, steps)
})

test('the batch decoder survives junk, and whatever it lets through leaves a state that can be saved', () => {
  const commands = union({
    share: { base: any.vector, time: uint, envelopes: few(any.envelope) },
    certify: { envelope: any.envelope, position: uint, seen: any.dots },
    attach: { feed: token },
    advance: { feed: token, advance: any.advance },
    admit: { member },
    remove: { seat: token },
    migrate: { servers: addresses },
    pause: { isPaused: fc.boolean() },
  })
  const [founder] = fc.sample(member, { seed: 1, numRuns: 1 })
  fuzzFormat(batch, few(commands), (decoded) => {
    const state = new GroupState(foundedBy(founder), verifier)
    const { effects } = state.apply([{ owner: 0, n: 1, batch: encode(batch, decoded) }])
    expect(effects.flatMap((effect) => effect.envelopes ?? [])).toEqual([])
    expect(decode(snapshot, encode(snapshot, state.snapshot()))).toEqual(state.snapshot())
  })
})

test('the snapshot decoder survives junk, and a state can be built from whatever it lets through', () => {
  fuzzFormat(snapshot, snapshots, (decoded) => encode(snapshot, new GroupState(decoded, verifier).snapshot()))
})

test("the decoder of a member's messages survives junk", () => {
  const standing = { seat: token, epoch: uint, position: uint, executed: frontier, rank: uint, hears: frontier }
  const link = { syncRank: uint, server: maybe(any.text), accepted: any.dots, serverNowMs: maybe(fc.nat()) }
  const plans = {
    turn: maybe(record({ since: uint, keys: few(any.key) })),
    isReforming: fc.boolean(),
    isCatchingUp: fc.boolean(),
    savedEpoch: fc.nat(),
  }
  const mirror = { base: any.vector, time: uint, tail: few(any.envelope) }
  const messages = union({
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
  fuzzFormat(groupMessage, messages)
})

test('an invite survives a round trip and stray white space, and is refused when it is cut short or runs on', () => {
  const property = fc.property(invites, fc.nat(), (invite, cut) => {
    const text = inviteToken.format(invite)

    expect(inviteToken.parse(` ${text}\r\n`)).toEqual(invite)
    for (const broken of [text.slice(0, cut % text.length), `${text}AAAA`, text + 'AQEB'.repeat(2000)]) {
      expect(() => inviteToken.parse(broken)).toThrow(InvalidArgumentError)
    }
  })
  check(property, 60)
})

test('a damaged invite is either another invite or refused by name, and the error does not show it', () => {
  const insert = fc.oneof(fc.string({ unit: 'binary', maxLength: 3 }), fc.constantFrom('A', '_', '=', '________'))
  const property = fc.property(invites, fc.nat(), insert, (invite, position, put) => {
    const text = inviteToken.format(invite)
    const damaged = [...text].toSpliced(position % text.length, 1, put).join('')
    let parsed
    try {
      parsed = inviteToken.parse(damaged)
    } catch (error) {
      expect(error).toBeInstanceOf(InvalidArgumentError)
      expect(`${error.message} ${error.cause?.message}`).not.toContain(damaged.slice(16, 32))
      return
    }
    expect(inviteToken.parse(inviteToken.format(parsed))).toEqual(parsed)
  })
  check(property, 300)
  for (const notText of [undefined, null, 7, {}]) expect(() => inviteToken.parse(notText)).toThrow(InvalidArgumentError)
})
