import { ClassicLevel } from 'classic-level'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { openDisk } from '../../src/platform/node-disk.ts'
import { encodings, LevelDisk } from '../../src/store/level-disk.ts'
import { temporaryFolder } from '../platform/fixtures.ts'
import { diskContract, entry, get } from './contract.ts'

describe('a disk in LevelDB', () => diskContract(async () => openDisk(await temporaryFolder())))
describe('a disk in memory', () => diskContract(() => openDisk(undefined)))

test('LevelDB is told to sync each write, and has it when opened again', async () => {
  const folder = await temporaryFolder()
  const level = new ClassicLevel(folder, encodings)
  await level.open()
  const write = vi.spyOn(Object.getPrototypeOf(level.batch()), '_write')
  onTestFinished(() => write.mockRestore())
  const disk = new LevelDisk(level)
  await disk.write([entry('a', 1)])
  await disk.close()
  expect(write).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ sync: true }))
  const reopened = await openDisk(folder)
  expect(await get(reopened, 'a')).toEqual([[1]])
  await reopened.close()
})
