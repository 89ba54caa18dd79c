import { expect, test } from 'vitest'
import { blocks, isScript } from '../manual/blocks.ts'
import { snippetAt } from '../manual/snippet.ts'
import { core, eventually, listen } from '../support/cluster.ts'
import { postgres, providePostgres } from './fixtures.ts'

providePostgres()

test("the manual's examples of PostgreSQL work", async () => {
  const [setUp, several, ...others] = blocks.filter((block) => block.page === 'docs/postgres.md' && isScript(block))
  const database = await postgres.createDatabase()
  const startCore = (options) => core({ ...options, database, listen })
  const start = await snippetAt(setUp.place)
  const [first, second] = [await start({ startCore }), await start({ startCore })]
  const otherCore = await core()

  const { node } = await (await snippetAt(several.place))({ first: first.core, second: second.core, otherCore })

  await eventually(() => node.status).toMatchObject({ state: 'connected', reachableCores: 2 })
  expect(others).toEqual([])
})
