import { expect, test } from 'vitest'
import { playRound } from '../../sim/chaos/round.ts'
import { check } from '../../sim/checker/check.ts'
import { narrate } from '../../sim/checker/narrate.ts'
import { postgres, providePostgres } from './fixtures.ts'

providePostgres()

test('under load, killing or stopping a process and restarting PostgreSQL lose and repeat nothing', async ({
  signal,
}) => {
  const { history, faults } = await playRound(1, 20_000, signal, postgres)

  expect(check(history).map((violation) => narrate(history, violation))[0]).toBeUndefined()
  expect(Object.keys(faults)).toEqual(
    expect.arrayContaining([
      'SIGKILL of a process on PostgreSQL',
      'SIGSTOP of a process on PostgreSQL',
      'fast restart of PostgreSQL',
      'immediate restart of PostgreSQL',
    ]),
  )
}, 420_000)
