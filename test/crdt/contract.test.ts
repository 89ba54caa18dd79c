import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { MalformedError } from '../../src/base/errors.ts'
import { counterType, increment } from '../../src/crdt/counter.ts'
import { disableWinsFlagType, enableWinsFlagType, setFlag } from '../../src/crdt/flag.ts'
import { listType, pushAll } from '../../src/crdt/list.ts'
import { append, logType } from '../../src/crdt/log.ts'
import { addWinsMapType, growOnlyMapType, removeWinsMapType, within } from '../../src/crdt/map.ts'
import { assignAll, multiRegisterType } from '../../src/crdt/multi-register.ts'
import { assign, registerType } from '../../src/crdt/register.ts'
import * as removeWins from '../../src/crdt/remove-wins-set.ts'
import { add, setType } from '../../src/crdt/set.ts'
import { splice, textType } from '../../src/crdt/text.ts'
import { knownTypes } from '../../src/crdt/types.ts'
import { check, fuzzCodec } from '../support/fuzz.ts'
import {
  forgedFlagOps,
  forgedMapOps,
  forgedMultiRegisterOps,
  forgedRegisterOps,
  forgedSetOps,
  forgedTextOps,
  forgedValues,
} from './forged.ts'
import { forgedListOps } from './list-forged.ts'
import { codecOf, deliver, deliveryOrders, forge, originOf, Replica, spelling } from './replica.ts'

const kinds = [
  { type: counterType, ops: fc.maxSafeInteger(), write: increment },
  { type: registerType, ops: forgedRegisterOps, write: assign },
  { type: setType, ops: forgedSetOps, write: add },
  { type: logType, ops: forgedValues, write: append },
  { type: textType, ops: forgedTextOps, write: (n) => splice(0, 0, `${n}`.repeat(100)) },
  { type: listType, ops: forgedListOps, write: (n) => pushAll([n]) },
  { type: multiRegisterType, ops: forgedMultiRegisterOps, write: assignAll },
  { type: removeWins.removeWinsSetType, ops: forgedSetOps, write: removeWins.add },
  ...[enableWinsFlagType, disableWinsFlagType].map((type) => ({
    type,
    ops: forgedFlagOps,
    write: (n) => setFlag(type, n % 2 === 1),
  })),
  ...[growOnlyMapType, addWinsMapType, removeWinsMapType].map((type) => ({
    type,
    ops: forgedMapOps(type),
    write: (n) => within(type, 'a', logType, append(n)),
  })),
]

test('every known type is held to the contract', () => {
  expect(kinds.map(({ type }) => type.name).sort()).toEqual(knownTypes.map(({ name }) => name).sort())
})

describe.each(kinds)('a $type.name', ({ type, ops, write }) => {
  const histories = fc.array(fc.array(ops, { maxLength: 8 }), { minLength: 3, maxLength: 3 }).map(forge)

  test('reads the same after forged operations in any order of delivery', () => {
    check(
      fc.property(histories, deliveryOrders, (events, picks) => {
        expect(spelling(type.read(deliver(type, events, picks)))).toBe(spelling(type.read(deliver(type, events))))
      }),
      50,
    )
  })

  test('refuses junk as malformed, and applies whatever decodes', () => {
    const state = type.create()
    let seq = 0
    fuzzCodec(codecOf(type), ops, (op) =>
      type.apply(state, op, { origin: originOf(0), seq: ++seq, index: 0, time: seq }),
    )
    expect(seq).toBeGreaterThan(0)
    expect(() => type.read(state)).not.toThrow()
  })

  test('and its copy go separate ways', () => {
    const applied = (state, events) => {
      for (const { op, context } of events) type.apply(state, op, context)
      return spelling(type.read(state))
    }
    check(
      fc.property(histories, (events) => {
        const [shared, left, right] = [0, 1, 2].map((n) => events.filter((e) => e.context.origin === originOf(n)))
        const original = deliver(type, shared)
        const copy = type.copy(original)
        expect(applied(original, left)).toBe(applied(type.create(), [...shared, ...left]))
        expect(applied(copy, right)).toBe(applied(type.create(), [...shared, ...right]))
        expect(applied(original, right)).toBe(applied(copy, left))
      }),
      50,
    )
  })

  test('reads the same from any checkpoints, merged in any order, and the operations that they lack', () => {
    // Each cut is a number of transactions per origin.
    const cuts = fc.array(fc.array(fc.nat(4), { minLength: 3, maxLength: 3 }), { minLength: 2, maxLength: 4 })
    const isUnder = (cut) => (origin, seq) => seq <= cut[[0, 1, 2].findIndex((n) => originOf(n) === origin)]
    const under = (events, cut) => events.filter(({ context }) => isUnder(cut)(context.origin, context.seq))
    check(
      fc.property(histories, cuts, (events, [start, ...checkpoints]) => {
        const state = deliver(type, under(events, start))
        let reached = start
        for (const cut of checkpoints) {
          // By way of a second replica, since a checkpoint is itself built from one.
          const keeper = type.create()
          type.merge(keeper, type.save(deliver(type, under(events, cut))), () => false)
          type.merge(state, type.save(keeper), isUnder(reached))
          reached = reached.map((count, n) => Math.max(count, cut[n]))
          expect(spelling(type.read(state))).toBe(spelling(type.read(deliver(type, under(events, reached)))))
        }
        const had = new Set(under(events, reached))
        for (const event of events) if (!had.has(event)) type.apply(state, event.op, event.context)
        expect(spelling(type.read(state))).toBe(spelling(type.read(deliver(type, events))))
      }),
      60,
    )
  })

  test("reads the same from its authors' states, built apart and merged", () => {
    check(
      fc.property(histories, (events) => {
        const state = type.create()
        for (const origin of [2, 0, 1].map(originOf)) {
          const own = events.filter(({ context }) => context.origin === origin)
          type.merge(state, type.save(deliver(type, own)), () => false)
        }
        expect(spelling(type.read(state))).toBe(spelling(type.read(deliver(type, events))))
      }),
      40,
    )
  })

  test('merges a damaged checkpoint or refuses it as malformed, and can be saved again', () => {
    const damage = fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 3 }))
    check(
      fc.property(histories, damage, (events, [position, drop, put]) => {
        const state = deliver(type, events.slice(0, 4))
        const before = spelling(type.read(state))
        const saved = [...type.save(deliver(type, events))]
        try {
          type.merge(state, Uint8Array.from(saved.toSpliced(position % saved.length, drop, ...put)), () => false)
        } catch (error) {
          expect(error).toBeInstanceOf(MalformedError)
          expect(spelling(type.read(state))).toBe(before)
        }
        const again = type.create()
        type.merge(again, type.save(state), () => false)
        expect(spelling(type.read(again))).toBe(spelling(type.read(state)))
      }),
      100,
    )
  })

  test('leaves a value that was read alone', () => {
    const replica = new Replica(type, 0).update(write(1))
    const earlier = replica.value
    const before = spelling(earlier)
    expect(spelling(replica.update(write(2)).value)).not.toBe(before)
    expect(spelling(earlier)).toBe(before)
  })

  test('shows nothing of a transaction that never commits', () => {
    const replica = new Replica(type, 0).update(write(1))
    replica.begin().update(write(2))
    expect(replica.update(write(3)).value).toEqual(new Replica(type, 0).update(write(1)).update(write(3)).value)
  })
})
