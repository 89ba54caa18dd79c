import { onTestFinished, test } from 'vitest'
import { idBytes, randomId } from '../../src/base/ids.ts'
import { zero } from '../../src/causal/vector.ts'
import { systemRandom } from '../../src/platform/system-random.ts'
import { Ledger } from '../../src/server/ledger.ts'
import { Stabiliser } from '../../src/server/stabiliser.ts'
import { Store } from '../../src/store/store.ts'
import { eventually } from '../support/cluster.ts'
import { disk, postgres, providePostgres } from './fixtures.ts'

providePostgres()

const ofNewCore = (position) => new Map([[randomId(systemRandom, idBytes.core), position]])
const skipTo = (ledger, vector) => ledger.replicate({ entries: [], reached: vector, gate: vector })

async function open(url) {
  const store = await Store.open(await disk(url), 'core')
  onTestFinished(() => store.close())
  return { store, ledger: await Ledger.open({ store, random: systemRandom }) }
}

test('a ledger follows the others from the moment that it is open, while the rest of its core is starting', async () => {
  const url = await postgres.createDatabase()
  const [a, b] = [await open(url), await open(url)]
  const vector = ofNewCore(3)

  await skipTo(a.ledger, vector)

  await eventually(() => b.ledger.vector).toEqual(vector)
})

test("a process follows another's stable vector while their core still lacks what lies under a pruned one", async () => {
  const url = await postgres.createDatabase()
  const [gate, later] = [ofNewCore(10), ofNewCore(3)]
  const a = await open(url)
  await (await Stabiliser.open(a.store, a.ledger, 1)).adopt(gate, zero)
  await a.ledger.expectGaps(gate, zero)
  const b = await open(url)
  // With no peer it makes nothing stable by itself.
  const follower = await Stabiliser.open(b.store, b.ledger, 2)

  await skipTo(a.ledger, later)

  await eventually(() => b.store.failure ?? follower.vector).toEqual(new Map([...gate, ...later]))
})
