import { fork } from 'node:child_process'
import { once } from 'node:events'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { query } from '../../sim/chaos/postgres.ts'
import { openDatabase } from '../../src/platform/node-postgres.ts'
import { Store } from '../../src/store/store.ts'
import { uint } from '../../src/wire/codec.ts'
import { diskContract, entry, get } from '../store/contract.ts'
import { eventually } from '../support/cluster.ts'
import { disk, holdLock, postgres, providePostgres, proxied, sessions } from './fixtures.ts'

providePostgres()

describe('a disk in PostgreSQL', () => diskContract(async () => openDatabase(await postgres.createDatabase())))

test("keys are in byte order whatever the database's own collation", async () => {
  const url = await postgres.createDatabase()
  await disk(url)
  const columns = await query(
    url,
    "SELECT collation_name FROM information_schema.columns WHERE table_name = 'colony_records' AND column_name = 'key'",
  )
  expect(columns).toEqual([{ collation_name: 'C' }])
})

test('a write outlives a crash, even where the database is set to commit asynchronously', async () => {
  const url = await postgres.createDatabase()
  await query(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET synchronous_commit = off`)
  await (await disk(url)).write([entry('a', 1)])
  await postgres.stop('immediate')
  await postgres.start()
  expect(await get(await disk(url), 'a')).toEqual([[1]])
})

test('disks that open an empty database at once share one schema, and take turns', async () => {
  const url = await postgres.createDatabase()
  const disks = await Promise.all([url, url, url, url].map(disk))
  const increment = (one) =>
    one.sharing.exclusive(async () => one.write([entry('count', ((await get(one, 'count'))[0]?.[0] ?? 0) + 1)]))
  await Promise.all(disks.flatMap((one) => Array.from({ length: 25 }, () => increment(one))))
  expect(await get(disks[0], 'count')).toEqual([[100]])
  expect(await query(url, 'SELECT * FROM colony_schema')).toEqual([{ version: 1 }])
})

test("a disk hears of another's write, and not of its own", async () => {
  const url = await postgres.createDatabase()
  const [a, b] = [await disk(url), await disk(url)]
  const [atA, atB] = [vi.fn(), vi.fn()]
  a.sharing.changed.on(atA)
  b.sharing.changed.on(atB)
  await a.write([entry('a', 1)])
  await eventually(() => atB.mock.calls.length).toBe(1)
  expect(atA).not.toHaveBeenCalled()
})

test('a store that has failed reads nothing more', async () => {
  const store = await Store.open(await disk(await postgres.createDatabase()), 'core')
  await expect(store.write([entry(undefined, 1)])).rejects.toThrow(/could not be written/)
  await expect(store.get('a', uint)).rejects.toBe(store.failure)
})

test('a process that is stopped while it holds the lock loses it, and cannot write afterwards', async () => {
  const url = await postgres.createDatabase()
  const other = await disk(url)
  const holder = fork(new URL('holder.ts', import.meta.url), [url], { execArgv: ['--import', 'tsx'] })
  onTestFinished(() => void holder.kill('SIGKILL'))
  await once(holder, 'message')

  await other.sharing.exclusive(() => other.write([entry('owner', 2)]))

  holder.kill('SIGCONT')
  expect((await once(holder, 'message'))[0]).toBe('rejected')
  expect(await get(other, 'owner')).toEqual([[2]])
})

test('a holder that is cut off in the middle of a write loses the lock, and notices the silence', async () => {
  const url = await postgres.createDatabase()
  const wire = await proxied(url)
  const [cutOff, other] = [await disk(wire.url), await disk(url)]
  const lost = new Promise((resolve) => cutOff.sharing.lost.on(resolve))
  await holdLock(cutOff)
  const before = wire.up.bytes
  const writing = cutOff.write([{ key: 'large', value: new Uint8Array(32_000_000) }]).catch((error) => error)
  while (wire.up.bytes - before < 10_000) await new Promise(setImmediate)
  wire.up.hold()
  wire.down.hold()

  await other.sharing.exclusive(() => other.write([entry('a', 1)]))

  expect((await lost).message).toMatch(/did not answer/)
  expect(await writing).toBe(await lost)
  wire.heal()
  await sessions(url).toBe(5)
  expect(await get(other, 'large', 'a')).toEqual([undefined, [1]])
})

test('a URL may name its host in a parameter, as for a Unix socket', async () => {
  const { username, password, hostname, port, pathname } = new URL(await postgres.createDatabase())

  const opened = await disk(`postgres://${username}:${password}@${pathname}?host=${hostname}&port=${port}`)

  expect(await get(opened, 'a')).toEqual([undefined])
})
