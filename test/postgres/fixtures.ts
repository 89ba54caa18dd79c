import { afterAll, afterEach, beforeAll, onTestFinished } from 'vitest'
import { query, TemporaryPostgres } from '../../sim/chaos/postgres.ts'
import { openDatabase } from '../../src/platform/node-postgres.ts'
import { core, eventually } from '../support/cluster.ts'
import { proxy } from '../support/proxy.ts'

export let postgres: TemporaryPostgres

/** Gives the file that calls it a server of its own. */
export function providePostgres() {
  beforeAll(async () => {
    postgres = await TemporaryPostgres.create()
  })
  afterEach(() => postgres.start())
  afterAll(() => postgres?.remove())
}

export async function disk(url) {
  const opened = await openDatabase(url)
  onTestFinished(() => opened.close())
  return opened
}

/** Two servers that start at once on an empty database. They share nothing else, as if each had its own process. */
export async function twins(options = {}) {
  const database = await postgres.createDatabase()
  const [a, b] = await Promise.all([core({ database, ...options }), core({ database, ...options })])
  return { a, b, database, addresses: [...a.addresses, ...b.addresses] }
}

export const changed = (url, parts) => Object.assign(new URL(url), parts).href

/** A proxy in front of the database, and the URL that leads through it. */
export async function proxied(url) {
  const between = await proxy({ addresses: [`/ip4/127.0.0.1/tcp/${new URL(url).port}`] })
  return { ...between, url: changed(url, { port: between.addresses[0].split('/')[4] }) }
}

const count = (url, from) => eventually(async () => (await query(url, `SELECT 1 FROM ${from}`)).length)
export const sessions = (url) =>
  count(url, "pg_stat_activity WHERE datname = current_database() AND application_name = 'colony'")
export const lockWaiters = (url) => count(url, "pg_locks WHERE locktype = 'advisory' AND NOT granted")

/** Takes the lock, and resolves to the function that gives it back. */
export function holdLock({ sharing }) {
  return new Promise((taken) => {
    sharing.exclusive(() => new Promise((release) => taken(release))).catch(() => {})
  })
}
