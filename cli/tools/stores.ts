import { openDisk } from '../../src/platform/node-disk.ts'
import { openDatabase } from '../../src/platform/node-postgres.ts'
import type { Disk } from '../../src/store/disk.ts'
import { checkVersion, type Format, format, formatKey } from '../../src/store/format.ts'
import { decode } from '../../src/wire/codec.ts'
import { exitCodes, Failure, unavailable } from '../base/failure.ts'
import { recordsIn } from '../server/archive.ts'
import type { Settings } from '../settings/table.ts'

export async function withDisk<T>({ dir, database }: Settings, use: (disk: Disk) => Promise<T>): Promise<T> {
  const disk = await (database === undefined ? openDisk(dir) : openDatabase(database))
  return use(disk).finally(() => disk.close())
}

interface Contents {
  readonly format: Format
  readonly records: number
}

/** Reads a backup through, and throws unless it is whole and a server's. */
export async function inspect(path: string, signal: AbortSignal): Promise<Contents> {
  let [found, records] = [undefined as Format | undefined, 0]
  for await (const [key, value] of recordsIn(path, signal)) {
    if (key === formatKey) found = decode(format, value)
    records++
  }
  if (found) checkVersion(found)
  if (found?.role === 'core' || found?.role === 'border') return { format: found, records }
  // A node's store holds its votes and its share of bounded counters, which must not go back in time.
  throw unavailable(
    'That is not the store of a core or a border. Check which one is given. For a node, keep what node.exportIdentity() gives.',
  )
}

export function unlessInterrupted<T>(work: Promise<T>, signal: AbortSignal, consequence: string): Promise<T> {
  return work.catch((error: unknown) => {
    throw signal.aborted ? new Failure(exitCodes.failed, `It was interrupted. ${consequence}`) : error
  })
}
