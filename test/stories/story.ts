import { test } from 'vitest'
import { overSockets } from './real.ts'
import { inSimulator } from './simulated.ts'

/** Declares one test that runs `body` in the simulator under several seeds, and one that runs it over real sockets. */
export function story(name, body, { seeds = 3, timeout = undefined } = {}) {
  test(`in the simulator, ${name}`, { timeout }, async () => {
    for (let seed = 1; seed <= seeds; seed++) await inSimulator(body, { seed })
  })
  test(`over sockets, ${name}`, { timeout }, () => overSockets(body))
}
