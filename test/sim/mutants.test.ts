import { expect, test } from 'vitest'
import { bundle } from './bundle.ts'
import { mutants } from './mutants.ts'

test.each(mutants)(
  'the checker catches this fault: $name',
  { timeout: 180_000 },
  async ({ seed = 0, program = 'sim/main.ts', breaks, edits }) => {
    const sim = await bundle(program, edits)

    const { status, stdout } = await sim('--from', seed, '--every', 5, '--seeds', 300, '--no-shrink')

    expect(stdout).toMatch(new RegExp(`^(${breaks.join('|')}) is violated`, 'm'))
    expect(status).toBe(1)
  },
)

test('the schedule that shows a single ballot to be unsafe violates nothing with two', async () => {
  const sim = await bundle('test/sim/rival-recoveries.ts')

  expect(await sim()).toMatchObject({ status: 0, stdout: expect.stringMatching(/^No violation, after [1-9] no-op/) })
})

test('a failure is shrunk to a short history, and the command that it prints repeats it', async () => {
  const { seed, edits } = mutants.find(({ name }) => name === 'certification skipped')
  const sim = await bundle('sim/main.ts', edits)

  const { stdout } = await sim('--from', seed, '--every', 5)

  const [, kept, planned] = /(\d+) of its (\d+) actions show it/.exec(stdout).map(Number)
  expect(kept).toBeLessThanOrEqual(5)
  expect(planned).toBeGreaterThan(20)
  expect(stdout).toMatch(/begins in the group, to write[\s\S]*both committed a write/)
  expect(stdout.split('\n').length).toBeLessThan(70)
  const [, args] = /npm run sim -- (.*)/.exec(stdout)
  expect((await sim(...args.split(' '))).stdout).toBe(stdout)
})
