import { expect, test } from 'vitest'
import { query } from '../../sim/chaos/postgres.ts'
import { timing } from '../../src/base/limits.ts'
import { core, eventually, node, share } from '../support/cluster.ts'
import { disk, holdLock, lockWaiters, postgres, providePostgres, proxied, sessions, twins } from './fixtures.ts'

providePostgres()

const endSessions = (database) =>
  query(
    database,
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'colony'",
  )

test.each(['fast', 'immediate'])('both processes come back when PostgreSQL restarts in %s mode', async (mode) => {
  const { a, b, addresses } = await twins()
  const nodes = [await node({ connect: a.addresses }), await node({ connect: b.addresses })]
  const likes = (await share(...nodes))[0].counter('likes')
  let [count, isWriting] = [0, true]
  const writing = nodes.map(async (one) => {
    for (; isWriting; count++) await (await one.update(likes.increment(1))).until('accepted')
  })
  await eventually(() => count).toBeGreaterThan(20)

  await postgres.stop(mode)
  for (const server of [a, b]) await eventually(() => server.status.error?.message).toMatch(/ECONNREFUSED/)
  await expect(a.removePeer(b.addresses)).rejects.toMatchObject({ name: 'StorageError' })
  isWriting = false
  await postgres.start()

  await Promise.all(writing)
  for (const one of nodes) await eventually(() => one.read(likes)).toBe(count)
  expect([a.status.error, b.status.error, ...a.addresses, ...b.addresses]).toEqual([undefined, undefined, ...addresses])
})

test('a commit whose answer from PostgreSQL is lost counts once, and its client moves to the other process', async () => {
  const database = await postgres.createDatabase()
  const wire = await proxied(database)
  const [a, b] = [await core({ database: wire.url }), await core({ database })]
  const alice = await node({ connect: a.addresses })
  const likes = (await alice.createBucket()).counter('likes')
  await (await alice.update(likes.increment(1))).until('stable')
  // The write's transaction is held up on the server, so that its answer can be held back.
  await query(
    database,
    `
    CREATE TABLE gate ();
    CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS
      'BEGIN WHILE NOT EXISTS (SELECT FROM gate) LOOP PERFORM pg_sleep(0.01); END LOOP; RETURN NEW; END';
    CREATE TRIGGER linger BEFORE UPDATE ON colony_records FOR EACH ROW WHEN (NEW.key = 'ledger/state') EXECUTE FUNCTION linger()`,
  )
  const stamps = a.status.vector[a.id]
  const commit = await alice.update(likes.increment(10))
  await eventually(() => query(database, "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).toHaveLength(1)
  wire.down.hold()
  await query(database, 'INSERT INTO gate DEFAULT VALUES')
  await eventually(() => b.status.vector[a.id]).toBe(stamps + 1)
  wire.cut()

  await alice.migrate([...a.addresses, ...b.addresses])

  await commit.until('stable')
  wire.heal()
  await eventually(() => a.status.stable).toEqual({ [a.id]: stamps + 1 })
  expect([await alice.read(likes), b.status.vector]).toEqual([11, { [a.id]: stamps + 1 }])
})

test.each([
  ['gone back in time', "DELETE FROM colony_records WHERE key = 'ledger/state'"],
  ['been emptied', 'DROP TABLE colony_records, colony_schema'],
])('a core does not go on with a database that has %s', async (_, damage) => {
  const database = await postgres.createDatabase()
  const server = await core({ database })
  const alice = await node({ connect: server.addresses })
  await (await alice.update((await alice.createBucket()).counter('likes').increment(1))).until('stable')

  await query(database, damage)
  await endSessions(database)

  await eventually(() => server.status.error?.message).toMatch(/has lost transactions/)
})

test('a core closes at once while its database is down, silent or locked, and leaves no session', async () => {
  const database = await postgres.createDatabase()
  const wire = await proxied(database)
  const closesAtOnce = async (server) => {
    const startMs = performance.now()
    await server.close()
    expect(performance.now() - startMs).toBeLessThan(timing.databaseConnectMs / 2)
    wire.heal()
  }
  const cutOff = async () => {
    const server = await core({ database: wire.url })
    wire.cut()
    await eventually(() => server.status.error?.message).toMatch(/could not be opened/)
    return server
  }

  await closesAtOnce(await cutOff())

  const unanswered = await cutOff()
  const before = wire.up.bytes
  wire.heal()
  wire.down.hold()
  await eventually(() => wire.up.bytes).toBeGreaterThan(before)
  await closesAtOnce(unanswered)

  const waiting = await cutOff()
  const holder = await disk(database)
  await holdLock(holder)
  wire.heal()
  await lockWaiters(database).toBe(1)
  await closesAtOnce(waiting)
  await holder.close()

  const running = await core({ database: wire.url })
  wire.down.hold()
  await closesAtOnce(running)
  await sessions(database).toBe(0)
})
