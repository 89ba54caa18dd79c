import { counted, printTo } from '../../demo-chat/host/terminal.ts'
import { messageOf, quote } from '../../src/base/errors.ts'
import { limits } from '../../src/base/limits.ts'
import { isLeftBehind } from '../../src/server/restoring.ts'
import type { Disk, Write } from '../../src/store/disk.ts'
import { type Format, format, formatKey, restoringRole } from '../../src/store/format.ts'
import { put, under } from '../../src/store/store.ts'
import type { Context } from '../base/context.ts'
import { exitCodes, Failure, unavailable, usageFailure } from '../base/failure.ts'
import { recordsIn } from '../server/archive.ts'
import type { Invocation } from '../settings/resolve.ts'
import { inspect, unlessInterrupted, withDisk } from './stores.ts'

const unfinished = 'Empty the store, and restore again.'

export async function restore({ settings, operand: path }: Invocation, { stdout, signal }: Context): Promise<number> {
  const { format: found, records } = await unlessInterrupted(inspect(path, signal), signal, 'Nothing was changed.')
  if (found.role !== 'core' && settings.database !== undefined) {
    throw usageFailure('Only a core can keep its data in a database. Restore a border to a --dir.')
  }
  await withDisk(settings, (disk) => {
    const work = (): Promise<void> => fill(disk, path, found, signal)
    return unlessInterrupted(disk.sharing?.exclusive(work) ?? work(), signal, unfinished)
  })
  const next = found.role === 'core' ? 'It will stamp under a new ID, and take what it lacks from its peers.' : ''
  printTo(stdout)(
    `Restored ${counted(records, 'record')}. Start colony ${found.role} with this --${settings.dir ? 'dir' : 'database'}. ${next}`.trim(),
  )
  return exitCodes.ok
}

/** The store says that it is unfinished until the last write, so no server starts on half of it. */
async function fill(disk: Disk, path: string, found: Format, signal: AbortSignal): Promise<void> {
  if ((await disk.scan({ ...under(''), limit: 1 })).length > 0) {
    throw unavailable(
      'The store is not empty, and a restore replaces nothing. Move it away, or give a new --dir or --database.',
    )
  }
  const write = (writes: readonly Write[]): Promise<void> =>
    disk.write(writes).catch((error: unknown) => {
      throw new Failure(exitCodes.failed, `The store could not be written: ${quote(messageOf(error))}. ${unfinished}`)
    })
  await write([put(formatKey, format, { ...found, role: restoringRole })])
  const batch: Write[] = []
  let bytes = 0
  for await (const [key, value] of recordsIn(path, signal)) {
    if (key !== formatKey && !isLeftBehind(key)) batch.push({ key, value })
    bytes += key.length + value.length
    if (bytes < limits.batchBytes) continue
    await write(batch.splice(0))
    bytes = 0
  }
  await write([...batch, put(formatKey, format, found)])
}
