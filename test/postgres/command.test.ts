import { join } from 'node:path'
import { expect, test } from 'vitest'
import { colony, server } from '../cli/command.ts'
import { core, eventually, folder, node } from '../support/cluster.ts'
import { postgres, providePostgres } from './fixtures.ts'

providePostgres()

test('a core moves from a running database to a folder and on to another database, by backups', async () => {
  const [database, other, files] = [await postgres.createDatabase(), await postgres.createDatabase(), await folder()]
  const first = await server(['core'], { COLONY_DATABASE: database })
  const alice = await node({ connect: first.addresses })
  const bucket = await alice.createBucket()
  const counters = Array.from({ length: 600 }, (_, index) => bucket.counter(`${index}`))
  const bob = await node()
  await bucket.grant(bob.id, 'read')
  await (await alice.update(counters.map((counter) => counter.increment(1)))).until('stable')
  const [one, two, dir] = ['one', 'two', 'store'].map((name) => join(files, name))

  for (const args of [
    ['backup', one, '--database', database],
    ['restore', one, '--dir', dir],
    ['backup', two, '--dir', dir],
    ['restore', two, '--database', other],
  ])
    expect(await colony(args)).toMatchObject({ code: 0 })

  expect(await colony(['restore', one, '--database', database])).toMatchObject({ code: 3 })
  await first.stop()
  await bob.migrate((await core({ database: other })).addresses)
  await bob.openBucket(bucket.id)
  expect(await Promise.all(counters.map((counter) => bob.read(counter)))).toEqual(counters.map(() => 1))
})

test('a core is unhealthy while its database is down, and recovers without a restart', async () => {
  const { monitor, events } = await server(['core', '--monitor', '0', '--database', await postgres.createDatabase()])
  const health = async () => (await fetch(`${monitor}/health`)).status

  await postgres.stop('immediate')
  await eventually(health).toBe(503)
  await eventually(events).toContain('health')
  await postgres.start()

  await eventually(health).toBe(200)
})
