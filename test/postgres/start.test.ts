import { inspect } from 'node:util'
import { expect, onTestFinished, test, vi } from 'vitest'
import { query } from '../../sim/chaos/postgres.ts'
import { portOf, silentServer } from '../platform/fixtures.ts'
import { border, core, folder, node } from '../support/cluster.ts'
import { changed, postgres, providePostgres, sessions, twins } from './fixtures.ts'

providePostgres()

const secret = 'hunter2'

async function failureOf(starting, password = secret) {
  const error = await starting.catch((thrown) => thrown)
  expect(inspect(error, { depth: 10, showHidden: true })).not.toContain(password)
  return `${error.name}: ${error.message}`
}

test.each([
  '',
  7,
  null,
  `colony:${secret}@127.0.0.1/chat`,
  `mysql://colony:${secret}@127.0.0.1/chat`,
  `postgres://colony:${secret}@127.0.0.1:port/chat`,
  `postgres://127.0.0.1:1/${secret}@127.0.0.1/chat`,
  `postgres://127.0.0.1:1#${secret}@127.0.0.1/chat`,
])('%j is refused as a database', async (database) => {
  expect(await failureOf(core({ database }))).toMatch(/^InvalidArgumentError: database is not a PostgreSQL URL/)
})

test('a database goes with neither a dir, a border nor a node', async () => {
  const database = changed(await postgres.createDatabase(), { password: secret })
  expect(await failureOf(core({ database, dir: await folder() }))).toMatch(/^InvalidArgumentError: Both dir and/)
  for (const start of [border, node])
    expect(await failureOf(start({ database }))).toMatch(/^InvalidArgumentError: "database" is no option/)
})

test('a database that cannot be opened is one named error with a remedy, and no password', async () => {
  const url = await postgres.createDatabase()
  const { password } = new URL(url)
  const failure = (parts) => failureOf(core({ database: changed(url, parts) }), parts.password ?? password)
  await query(url, `CREATE USER guest PASSWORD '${secret}'; REVOKE CREATE ON SCHEMA public FROM PUBLIC`)

  expect(await failure({ password: secret })).toMatch(/^StorageError: .*authentication failed.*Check the user/)
  expect(await failure({ pathname: 'missing' })).toMatch(/^StorageError: .*missing.* does not exist.*Create it/)
  expect(await failure({ username: 'guest', password: secret })).toMatch(/^StorageError: .*Give the user the right/)
  expect(await failure({ port: portOf((await silentServer()).address) })).toMatch(/^StorageError: .*did not answer/)
  await sessions(url).toBe(0)
  await postgres.stop('fast')
  expect(await failure({})).toMatch(/^StorageError: .*ECONNREFUSED.*PostgreSQL is running/)
})

test('without the package pg, the error says how to get it', async () => {
  vi.doMock('pg', () => Promise.reject(new Error('Cannot find package')))
  onTestFinished(() => vi.doUnmock('pg'))
  expect(await failureOf(core({ database: await postgres.createDatabase() }))).toMatch(
    /^StorageError: .*npm install pg/,
  )
})

test('a newer schema is refused, and left as it is', async () => {
  const database = await postgres.createDatabase()
  await (await core({ database })).close()
  await query(database, 'UPDATE colony_schema SET version = 2')
  expect(await failureOf(core({ database }))).toMatch(/^StorageError: The database has schema 2.*Upgrade/)
  expect(await query(database, 'SELECT * FROM colony_schema')).toEqual([{ version: 2 }])
  await sessions(database).toBe(0)
})

test('servers that start at once are one core, and come back on the same ports', async () => {
  const { a, b, database, addresses } = await twins()
  const peerOf = (server) => server.addresses[0].split('/').at(-1)
  expect([b.id, b.identity, peerOf(b)]).toEqual([a.id, a.identity, peerOf(a)])
  await sessions(database).toBe(10)
  await Promise.all([a.close(), b.close()])
  await sessions(database).toBe(0)

  const again = await Promise.all([core({ database }), core({ database })])

  expect(again.flatMap((server) => server.addresses).sort()).toEqual(addresses.sort())
  expect(again[0].id).toBe(a.id)
})
