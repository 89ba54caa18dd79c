import { setMaxListeners } from 'node:events'
import type { Client } from 'pg'
import { Emitter, Serial } from '../base/async.ts'
import { asError, ClosedError, StorageError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import type { Disk, Range, Sharing, Stored, Write } from '../store/disk.ts'
import { Session } from './node-postgres-session.ts'

const schemaVersion = 1
const schema = `
  CREATE TABLE colony_schema (version integer NOT NULL);
  INSERT INTO colony_schema VALUES (${schemaVersion});
  CREATE TABLE colony_records (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL)`
const channel = 'colony'
/** "colony" in ASCII. Advisory locks are per database. */
const lockKey = 0x636f6c6f6e79

type Row = { readonly key: string; readonly value: Buffer }

/**
 * A disk in a PostgreSQL table, which several processes share.
 *
 * One session holds the lock and does every write. PostgreSQL frees a lock only when its session has ended, so a
 * process that has lost the lock cannot write, whatever it believes.
 */
export class PostgresDisk implements Disk {
  readonly sharing: Sharing
  readonly #life = new AbortController()
  readonly #writer: Session
  readonly #readers: readonly Session[]
  readonly #turns = new Serial()

  constructor(createClient: () => Client) {
    const { signal } = this.#life
    // Each session listens for itself and for its running statement.
    setMaxListeners(2 * (limits.databaseReaders + 1) + 1, signal)
    const session = (): Session => new Session(createClient(), this.#life)
    this.#writer = session()
    this.#readers = Array.from({ length: limits.databaseReaders }, session)
    const lost = new Emitter<Error>()
    signal.addEventListener('abort', () => lost.emit(signal.reason))
    this.sharing = { changed: this.#writer.notified, lost, exclusive: (task) => this.#exclusive(task) }
  }

  /** Connects, and creates the tables if they are not there. */
  async open(): Promise<void> {
    // One goes first, so that a wrong password is tried once.
    await this.#writer.connect()
    await Promise.all(this.#readers.map((reader) => reader.connect()))
    await this.#writer.listen(channel)
    await this.#exclusive(() => this.#checkSchema())
  }

  async getMany(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    const found = new Map(await this.#select('key = ANY($1)', [keys]))
    return keys.map((key) => found.get(key))
  }

  scan({ after, through, limit }: Range): Promise<[key: string, value: Uint8Array][]> {
    return this.#select('key > $1 AND key <= $2 ORDER BY key LIMIT $3', [after, through, limit])
  }

  /**
   * The batch is a literal, since with parameters it would take several messages. PostgreSQL counts a session as idle
   * only until the first has arrived, so a process that hung between two would keep the lock for ever.
   */
  async write(writes: readonly Write[]): Promise<void> {
    const last = [...new Map(writes.map(({ key, value }) => [key, value]))]
    const batch = JSON.stringify(last.map(([key, value]) => ({ key, value: value && base64(value) })))
    await this.#writer.query(`
      WITH batch AS (SELECT * FROM json_to_recordset(${literal(batch)}) AS given (key text, value text)),
        gone AS (DELETE FROM colony_records WHERE key = ANY(ARRAY(SELECT key FROM batch WHERE value IS NULL)))
      INSERT INTO colony_records SELECT key, decode(value, 'base64') FROM batch WHERE value IS NOT NULL
        ON CONFLICT (key) DO UPDATE SET value = excluded.value;
      NOTIFY ${channel}`)
  }

  /** A cursor sees one snapshot. It takes a reader for itself, so this is for a disk that does nothing else. */
  async *dump(): AsyncGenerator<Stored[]> {
    const reader = this.#readers[0] as Session
    const next = (): Promise<Row[]> => reader.query<Row>(`FETCH ${limits.dumpedPerPage} FROM dump`)
    await reader.query(
      'BEGIN READ ONLY; DECLARE dump NO SCROLL CURSOR FOR SELECT key, value FROM colony_records ORDER BY key',
    )
    for (let rows = await next(); rows.length > 0; rows = await next()) yield rows.map(({ key, value }) => [key, value])
    await reader.query('COMMIT')
  }

  async close(): Promise<void> {
    this.#life.abort(new ClosedError('the database is not open'))
  }

  async #select(condition: string, values: unknown[]): Promise<[key: string, value: Uint8Array][]> {
    const reader = this.#readers.reduce((best, other) => (other.load < best.load ? other : best))
    const rows = await reader.query<Row>(`SELECT key, value FROM colony_records WHERE ${condition}`, values)
    // A small Buffer is a view of a pool, which a kept record would keep whole.
    return rows.map(({ key, value }) => [key, new Uint8Array(value)])
  }

  #exclusive<T>(task: () => Promise<T>): Promise<T> {
    // After a failure it is unknown whether the session holds the lock, and only its end settles that.
    const call = (name: string): Promise<unknown> =>
      this.#writer.query(`SELECT ${name}(${lockKey})`).catch((error: unknown) => {
        this.#life.abort(asError(error))
        throw error
      })
    return this.#turns.run(async () => {
      await call('pg_advisory_lock')
      return task().finally(() => call('pg_advisory_unlock'))
    })
  }

  async #checkSchema(): Promise<void> {
    const [table] = await this.#writer.query("SELECT 1 WHERE to_regclass('colony_schema') IS NOT NULL")
    if (table === undefined) await this.#writer.query(schema)
    const [found] = await this.#writer.query<{ version: number }>('SELECT version FROM colony_schema')
    if (found?.version !== schemaVersion) {
      throw new StorageError(
        `The database has schema ${found?.version}, and this release reads schema ${schemaVersion}. Upgrade colony-edge.`,
      )
    }
  }
}

function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64')
}

/** With the prefix it reads the same whatever `standard_conforming_strings` is. */
function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`
}
