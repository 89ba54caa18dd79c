import type { Client, QueryResultRow } from 'pg'
import { abortable, Emitter, ignore, Serial, withDeadline } from '../base/async.ts'
import { type Cancel, every } from '../base/clock.ts'
import { timing } from '../base/limits.ts'
import { systemClock } from './system-clock.ts'

/**
 * Every query goes by the primary key, but on a young table the planner would rather read and sort a whole range.
 * `synchronous_commit` is set even if it is right, or a reload of the server's configuration could turn it off.
 */
const settings = `
  SET idle_session_timeout = ${timing.databaseIdleMs};
  SET statement_timeout = ${timing.databaseAnswerMs};
  SET lock_timeout = 0;
  SET default_transaction_isolation = 'read committed';
  SET enable_seqscan = off;
  SET enable_bitmapscan = off;
  SET jit = off;
  SELECT set_config('synchronous_commit', coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), false)`

/**
 * One connection to PostgreSQL, on which each side notices when the other falls silent. It never reconnects.
 *
 * The sessions of one disk share `life`, and all end when it aborts. One that breaks aborts it.
 */
export class Session {
  /** Fires for a notification from another session. */
  readonly notified = new Emitter()
  /** How many statements are running or waiting. */
  load = 0
  readonly #client: Client
  readonly #life: AbortController
  readonly #statements = new Serial()
  #stopPinging: Cancel = ignore

  constructor(client: Client, life: AbortController) {
    this.#client = client
    this.#life = life
    client.on('error', (error) => life.abort(error))
    life.signal.addEventListener('abort', () => {
      this.#stopPinging()
      client.end().catch(ignore)
      // `end` alone waits for the server, which may never answer.
      client.connection.stream.destroy()
    })
  }

  async connect(): Promise<void> {
    await this.#within<unknown>(timing.databaseConnectMs, () => this.#client.connect())
    await this.query(settings)
    this.#life.signal.throwIfAborted()
    this.#stopPinging = every(systemClock, timing.databasePingMs, () => {
      if (this.load === 0) this.query('').catch(ignore)
    })
  }

  async listen(channel: string): Promise<void> {
    const [own] = await this.query<{ pid: number }>('SELECT pg_backend_pid() AS pid')
    this.#client.on('notification', ({ processId }) => processId === own?.pid || this.notified.emit())
    await this.query(`LISTEN ${channel}`)
  }

  /** Without `values` it is sent as one message, which may hold several statements. They are one transaction. */
  async query<Row extends QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    const send = () => this.#client.query<Row>(text, values)
    this.load++
    try {
      return (await this.#statements.run(() => this.#within(timing.databaseAnswerMs, send))).rows
    } finally {
      this.load--
    }
  }

  #within<T>(timeoutMs: number, work: () => Promise<T>): Promise<T> {
    const timedOut = (): Error => {
      this.#life.abort(new Error(`PostgreSQL did not answer within ${timeoutMs} ms`))
      return this.#life.signal.reason
    }
    return withDeadline(systemClock, { timeoutMs, signal: this.#life.signal }, timedOut, (signal) =>
      abortable(work(), signal),
    )
  }
}
