import { expect, test } from 'vitest'
import { check } from '../../sim/checker/check.ts'

// Histories written out by hand, for what the deliberate faults do not show. An ID starts with its node's name.

const at = (node, ...facts) => facts.map((fact) => ({ node, atMs: 0, base: {}, ...fact }))
const nodeOf = (id) => id.split('.')[0]

/** `logs` gives what it read, by object. */
function call(id, logs, { writes = [], error = undefined, reads = Object.keys(logs).map(Number), ...begin } = {}) {
  return at(
    nodeOf(id),
    { type: 'begin', id, reads, writes, ...begin },
    ...Object.entries(logs).map(([object, log]) => ({
      type: 'read',
      id,
      object: Number(object),
      log,
      count: log.length,
    })),
    { type: 'end', id, outcome: error ? 'aborted' : 'committed', error },
  )
}

const question = call('ann.t1', {}, { writes: [0] })
const answer = call('ben.t1', { 0: ['ann.t1'] }, { writes: [1] })
const whole = { 0: ['ann.t1'], 1: ['ben.t1'] }
const final = (node, logs = whole) => call(`${node}.r9`, logs, { isFinal: true })
const saved = at('ann', { type: 'stage', id: 'ann.t1', stage: 'saved' })
const crash = at('ann', { type: 'stop', how: 'crashed' })
const verdictOn = (...parts) => check(parts.flat()).map(({ guarantee }) => guarantee)

test('a correct history passes', () => {
  expect(verdictOn(question, answer, call('cat.r1', { 0: [], 1: [] }), final('ann'), final('cat'))).toEqual([])
})

test('a commit that was not saved may be lost in a crash', () => {
  expect(verdictOn(question, crash, final('ann', { 0: [] }))).toEqual([])
})

test.each([
  ['Causality', 'an answer without its question', [call('cat.r1', { 1: ['ben.t1'] }), call('cat.r2', { 0: [] })]],
  ['No rollback', 'a saved commit that a crash takes back', [saved, crash, call('ann.r2', { 0: [] })]],
  [
    'Atomic snapshots',
    'an aborted write that shows',
    [call('dan.t1', {}, { writes: [2], error: 'ClosedError' }), call('dan.r2', { 2: ['dan.t1'] })],
  ],
  [
    'Convergence',
    'two nodes that end with different orders',
    [
      call('cat.t1', {}, { writes: [2] }),
      call('dan.t1', {}, { writes: [2] }),
      final('cat', { 2: ['cat.t1', 'dan.t1'] }),
      final('dan', { 2: ['dan.t1', 'cat.t1'] }),
    ],
  ],
  ['Durability', 'a commit that is missing at the end', [call('dan.t1', {}, { writes: [0] })]],
  [
    'Availability',
    'a cached object that cannot be read',
    [call('ben.r2', {}, { reads: [0], error: 'UnavailableError' })],
  ],
  ['Availability', 'an error with no name', [call('cat.r1', {}, { reads: [0], error: 'TypeError' })]],
  ['Availability', 'a call that never ends', [call('cat.r1', {}).slice(0, 1)]],
  ['Liveness', 'a tail that is never emptied', [at('ann', { type: 'settled', tail: 1 })]],
  ['Secrecy', "an outsider's read", [at('eve', { type: 'outsider' }), call('eve.r1', { 0: [] })]],
  [
    'Secrecy',
    'a read of what follows a revocation',
    [call('dan.t1', {}, { revokes: 'eve' }), call('dan.t2', {}, { writes: [2] }), call('eve.r1', { 2: ['dan.t2'] })],
  ],
  ['Group order', 'a gap in the stream', [at('ann', { type: 'ordered', group: 'g', position: 2, dot: 'a:1' })]],
])('%s is violated by %s', (guarantee, _, events) => {
  expect(verdictOn(question, answer, ...events, final('fay'))).toEqual([guarantee])
})

test('a run that broke off is reported with its reason', () => {
  expect(check(at('border', { type: 'stuck', what: 'it never came to rest' }))).toMatchObject([
    { guarantee: 'Liveness', message: 'it never came to rest' },
  ])
})

test('a run that never came to rest because its nodes differ is reported as diverged first', () => {
  const history = [
    ...at('border', { type: 'stuck', what: 'it never came to rest' }),
    ...at('ann', { type: 'settled', tail: 0, others: 'one state' }),
    ...at('ben', { type: 'settled', tail: 0, others: 'another' }),
  ]

  expect(check(history).map(({ guarantee }) => guarantee)).toEqual(['Convergence', 'Liveness'])
})
