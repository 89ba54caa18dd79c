import { expect, test } from 'vitest'
import { drawPlan } from '../../sim/draw.ts'
import { run } from '../../sim/run.ts'
import { rarePaths } from '../../sim/world/tap.ts'
import { bundle } from './bundle.ts'

test('200 seeds violate no guarantee, and reach every rare path', { timeout: 240_000 }, async () => {
  const sim = await bundle('sim/main.ts')

  const { status, stdout, stderr } = await sim('--seeds', 200, '--no-shrink')

  expect(stdout + stderr).toContain('No violation in 200 seeds')
  expect(status).toBe(0)
  for (const path of rarePaths) expect(stdout).toMatch(new RegExp(`^ *[1-9]\\d*  ${path}$`, 'm'))
})

test.each([1, 2, 3, 4, 5])('seed %i replays exactly, whatever ran before it', async (seed) => {
  const first = await run(drawPlan(seed))
  const other = await run(drawPlan(seed + 5))

  expect(await run(drawPlan(seed))).toEqual(first)
  expect(other.history).not.toEqual(first.history)
})

test('a bad option is named, and nothing runs', async () => {
  const sim = await bundle('sim/main.ts')

  expect(await sim('--seeds', 'many')).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(/^--seeds is "many"/),
  })
  expect(await sim('--seed', 1, '--seeds', 2)).toMatchObject({ status: 2, stdout: '' })
})
