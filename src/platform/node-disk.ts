import { chmod, mkdir, realpath } from 'node:fs/promises'
import { ClassicLevel } from 'classic-level'
import { messageOf, quote, StorageError } from '../base/errors.ts'
import type { Disk } from '../store/disk.ts'
import { encodings } from '../store/level-disk.ts'
import { MemoryDisk } from '../store/memory-disk.ts'
import { CompactingDisk } from './node-compaction.ts'
import { Continuity } from './node-continuity.ts'
import { codeOf } from './node-errors.ts'

/**
 * The real paths that this process has open. LevelDB would let it open one twice under two names, and when it refuses
 * a second opening it closes the lock file, which releases the first one's lock against other processes.
 */
const openFolders = sharedSet()

/** Every copy of the package in this thread gets the same. */
function sharedSet(): Set<string> {
  const shared = globalThis as Record<symbol, Set<string> | undefined>
  const name = Symbol.for('colony-edge.openFolders')
  shared[name] ??= new Set()
  return shared[name]
}

/** LevelDB in `dir`, or memory if there is none. */
export async function openDisk(dir: string | undefined): Promise<Disk> {
  if (dir === undefined) return new MemoryDisk()
  const folder = await prepareFolder(dir)
  if (openFolders.has(folder)) throw inUse(dir)
  openFolders.add(folder)
  try {
    const level = new ClassicLevel<string, Uint8Array>(folder, encodings)
    await level.open()
    level.once('closed', () => openFolders.delete(folder))
    const continuity = await Continuity.check(level).catch(async (error: unknown) => {
      await level.close()
      throw error
    })
    return new CompactingDisk(level, continuity)
  } catch (error) {
    openFolders.delete(folder)
    const cause = error instanceof Error ? (error.cause ?? error) : error
    if (codeOf(cause) === 'LEVEL_LOCKED') throw inUse(dir, cause)
    throw new StorageError(
      `The store in ${quote(dir)} could not be opened: ${quote(messageOf(cause))}. Check that the folder is writable and intact, or choose another dir.`,
      { cause },
    )
  }
}

async function prepareFolder(dir: string): Promise<string> {
  try {
    await mkdir(dir, { recursive: true, mode: 0o700 })
    // The store holds private keys, and LevelDB makes its files readable by all.
    await chmod(dir, 0o700)
    return await realpath(dir)
  } catch (cause) {
    const isFile = codeOf(cause) === 'EEXIST' || codeOf(cause) === 'ENOTDIR'
    const reason = isFile ? 'a file is in the way' : quote(messageOf(cause))
    throw new StorageError(
      `The folder ${quote(dir)} could not be created for this user alone: ${reason}. Set dir to a folder of your own.`,
      { cause },
    )
  }
}

function inUse(dir: string, cause?: unknown): StorageError {
  return new StorageError(
    `The folder ${quote(dir)} is in use by another node or server. Close that one, or give each its own dir.`,
    { cause },
  )
}
