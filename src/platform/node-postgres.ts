import { abortable } from '../base/async.ts'
import { ColonyError, InvalidArgumentError, messageOf, quote, StorageError } from '../base/errors.ts'
import type { Disk } from '../store/disk.ts'
import { codeOf } from './node-errors.ts'
import { PostgresDisk } from './node-postgres-disk.ts'

const checkLogin = 'Check the user and the password in the URL.'
/** By SQLSTATE. */
const remedies: Readonly<Record<string, string>> = {
  '28000': checkLogin,
  '28P01': checkLogin,
  '3D000': 'Create it first, for example with createdb.',
  '42501': 'Give the user the right to create and use tables in it.',
  '42704': 'Use PostgreSQL 14 or later.',
  '53300': 'Raise max_connections, or run fewer processes.',
}

/** The disk in the PostgreSQL database at `url`. No error shows the URL's password. */
export async function openDatabase(url: string, signal?: AbortSignal): Promise<Disk> {
  const { host, pathname } = parseUrl(url)
  const { Client } = await loadDriver()
  let disk: PostgresDisk | undefined
  try {
    disk = new PostgresDisk(() => new Client({ connectionString: url, fallback_application_name: 'colony' }))
    await abortable(disk.open(), signal)
    return disk
  } catch (cause) {
    await disk?.close()
    if (cause instanceof ColonyError) throw cause
    // A host with several addresses fails with an error for each, and no message of its own.
    const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause)
    const remedy = remedies[String(codeOf(cause))] ?? 'Check the URL, and that PostgreSQL is running there.'
    throw new StorageError(`The database ${quote(host + pathname)} could not be opened: ${quote(reason)}. ${remedy}`, {
      cause,
    })
  }
}

function parseUrl(text: unknown): URL {
  // A Unix socket is named in a parameter, and `pg` takes a user with no host, which a URL does not.
  const full = typeof text === 'string' ? text.replace(/^([^/]+\/\/[^/]*@)\//, '$1localhost/') : ''
  const url = /^postgres(ql)?:\/\//.test(full) && URL.canParse(full) ? new URL(full) : undefined
  // A password with a bare / ? or # spills into the parts that messages show.
  if (url === undefined || `${url.pathname}${url.search}${url.hash}`.includes('@')) {
    throw new InvalidArgumentError(
      'database is not a PostgreSQL URL. Give one such as postgres://user:password@host:5432/name, and percent-encode any @ / ? or # inside a part.',
    )
  }
  return url
}

async function loadDriver(): Promise<Pick<typeof import('pg'), 'Client'>> {
  try {
    return (await import('pg')).default
  } catch (cause) {
    throw new StorageError('A database needs the package pg, which could not be loaded. Run: npm install pg', { cause })
  }
}
