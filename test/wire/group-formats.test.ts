import fc from 'fast-check'
import { expect, test } from 'vitest'
import { inviteToken } from '../../groups/invite.ts'
import { batch, groupMessage, snapshot } from '../../groups/messages.ts'
import { orderingMessage, step, vote } from '../../groups/ordering/messages.ts'
import { Ordering } from '../../groups/ordering/ordering.ts'
import { foundedBy, GroupState } from '../../groups/state.ts'
import { InvalidArgumentError } from '../../src/base/errors.ts'
import { nodeSuite } from '../../src/platform/node-suite.ts'
import { Verifier } from '../../src/policy/verifier.ts'
import { decode, encode } from '../../src/wire/codec.ts'
import { check } from '../support/fuzz.ts'
import { few, fuzzFormat } from './arbitraries.ts'
import {
  commands,
  groupMessages,
  invites,
  member,
  orderingMessages,
  snapshots,
  steps,
  votes,
} from './group-messages.ts'

const verifier = new Verifier(nodeSuite)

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
  fuzzFormat(groupMessage, groupMessages)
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
