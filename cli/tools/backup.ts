import { createWriteStream, existsSync } from 'node:fs'
import { rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { counted, printTo } from '../../demo-chat/host/terminal.ts'
import { ignore } from '../../src/base/async.ts'
import { messageOf, quote } from '../../src/base/errors.ts'
import type { Disk } from '../../src/store/disk.ts'
import type { Context } from '../base/context.ts'
import { exitCodes, unavailable } from '../base/failure.ts'
import { archiveOf } from '../server/archive.ts'
import { askControl } from '../server/control.ts'
import type { Invocation } from '../settings/resolve.ts'
import type { Settings } from '../settings/table.ts'
import { inspect, unlessInterrupted, withDisk } from './stores.ts'

/** The file gets its name only once it has been read back whole. */
export async function backup({ settings, operand: path }: Invocation, { stdout, signal }: Context): Promise<number> {
  if (existsSync(path)) throw unavailable(`${quote(path)} exists, and a backup replaces nothing. Choose another name.`)
  const draft = `${path}.${process.pid}.partial`
  const save = (archive: Readable): Promise<void> =>
    pipeline(archive, createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }), { signal }).catch(
      (error: unknown) => {
        throw unavailable(
          `The backup could not be made: ${quote(messageOf(error))}. Check the server, and the file's folder and its free space.`,
        )
      },
    )
  try {
    const checked = withArchive(settings, signal, save).then(() => inspect(draft, signal))
    const { format, records } = await unlessInterrupted(checked, signal, 'No backup was made.')
    await rename(draft, path)
    printTo(stdout)(
      `Saved ${counted(records, 'record')} of a ${format.role} in ${path}. It has the server's keys, so keep it private.`,
    )
    return exitCodes.ok
  } finally {
    await rm(draft, { force: true }).catch(ignore)
  }
}

/** Only one process can have a folder open, so a server that does is asked for the archive. */
async function withArchive(
  settings: Settings,
  signal: AbortSignal,
  use: (archive: Readable) => Promise<void>,
): Promise<void> {
  const { dir } = settings
  const served = dir && (await askControl(dir, '/backup', signal))
  if (served) return use(served)
  if (dir && !existsSync(join(dir, 'CURRENT')))
    throw unavailable(`There is no store in ${quote(dir)}. Give the server's --dir.`)
  return withDisk(settings, (disk) => use(archiveOf((disk as Required<Disk>).dump())))
}
