import { expect, test } from 'vitest'
import { query } from '../../sim/chaos/postgres.ts'
import { readAll, types } from '../compatibility/contents.ts'
import { afterTwo, facts, recordsOf } from '../compatibility/stored.ts'
import { core, node } from '../support/cluster.ts'
import { postgres, providePostgres } from './fixtures.ts'

providePostgres()

test('a core of format 1 opens from the tables of schema 1', async () => {
  const database = await postgres.createDatabase()
  const rows = (await recordsOf('core')).map(([key, value]) => `('${key}', '\\x${value.toString('hex')}')`)
  await query(
    database,
    `CREATE TABLE colony_schema (version integer NOT NULL);
     INSERT INTO colony_schema VALUES (1);
     CREATE TABLE colony_records (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL);
     INSERT INTO colony_records VALUES ${rows.join(', ')}`,
  )

  const top = await core({ database })
  const guest = await node({ connect: top.addresses, types })

  expect(top.id).toBe(facts.core)
  expect(await readAll(guest, await guest.acceptInvitation(facts.link))).toEqual(afterTwo)
})
