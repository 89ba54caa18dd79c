import { ClassicLevel } from 'classic-level'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { openDisk } from '../../src/platform/node-disk.ts'
import { LevelDisk } from '../../src/store/level-disk.ts'
import { temporaryFolder } from '../platform/fixtures.ts'

const entry = (key, ...bytes) => ({ key, value: Uint8Array.from(bytes) })
const get = async (disk, ...keys) => (await disk.getMany(keys)).map((value) => value && [...value])

describe.each([
  ['LevelDB', temporaryFolder],
  ['memory', () => undefined],
])('a disk in %s', (_, folder) => {
  async function open() {
    const disk = await openDisk(await folder())
    onTestFinished(() => disk.close())
    return disk
  }

  test('gives values in the order asked, and tells an empty one from none', async () => {
    const disk = await open()
    await disk.write([entry('a', 0, 255), entry('empty'), { key: 'view', value: Uint8Array.of(1, 2, 3).subarray(1) }])
    expect(await get(disk, 'view', 'missing', 'a', 'empty')).toEqual([[2, 3], undefined, [0, 255], []])
    expect(await get(disk)).toEqual([])
  })

  test('applies the writes of a batch in order', async () => {
    const disk = await open()
    await disk.write([entry('a', 1), entry('a', 2), entry('b', 1), { key: 'b' }, { key: 'c' }, entry('c', 3)])
    await disk.write([])
    expect(await get(disk, 'a', 'b', 'c')).toEqual([[2], undefined, [3]])
  })

  test('applies nothing of a batch that fails', async () => {
    const disk = await open()
    await expect(disk.write([entry('a', 1), entry(undefined, 2)])).rejects.toThrow(/key/i)
    expect(await get(disk, 'a')).toEqual([undefined])
  })

  test('scans by code unit, after one key and through another, up to a limit', async () => {
    const disk = await open()
    await disk.write(['b', 'a~', 'a/2', 'a', 'B', 'a/10'].map((key) => entry(key, key.length)))
    const scan = async (range) => (await disk.scan(range)).map(([key, value]) => `${key}=${value[0]}`)
    expect(await scan({ after: '', through: '~' })).toEqual(['B=1', 'a=1', 'a/10=4', 'a/2=3', 'a~=2', 'b=1'])
    expect(await scan({ after: 'a', through: 'a~' })).toEqual(['a/10=4', 'a/2=3', 'a~=2'])
    expect(await scan({ after: 'a', through: 'a~', limit: 2 })).toEqual(['a/10=4', 'a/2=3'])
    expect(await scan({ after: 'a', through: 'a~', limit: 0 })).toEqual([])
    expect(await scan({ after: 'b', through: 'a' })).toEqual([])
  })

  test('never shows part of a write, even to a long scan', async () => {
    const disk = await open()
    const keys = Array.from({ length: 2500 }, (_, index) => `k/${index}`)
    const fill = (round) => disk.write(keys.map((key) => entry(key, round)))
    await fill(0)
    for (let round = 1; round < 4; round++) {
      const [scanned, got] = await Promise.all([
        disk.scan({ after: '', through: '~' }),
        disk.getMany(keys),
        fill(round),
      ])
      expect(scanned).toHaveLength(keys.length)
      expect(new Set(scanned.map(([, value]) => value[0])).size).toBe(1)
      expect(new Set(got.map((value) => value[0])).size).toBe(1)
    }
  })

  test('rejects every call once closed', async () => {
    const disk = await open()
    await disk.close()
    await expect(disk.getMany(['a'])).rejects.toThrow(/not open/)
    await expect(disk.scan({ after: '', through: '~' })).rejects.toThrow(/not open/)
    await expect(disk.write([entry('a')])).rejects.toThrow(/not open/)
  })
})

test('LevelDB is told to sync each write, and has it when opened again', async () => {
  const folder = await temporaryFolder()
  const level = new ClassicLevel(folder)
  const batch = vi.spyOn(level, '_batch')
  const disk = new LevelDisk(level)
  await disk.write([entry('a', 1)])
  await disk.close()
  expect(batch).toHaveBeenCalledExactlyOnceWith(expect.anything(), expect.objectContaining({ sync: true }))
  const reopened = await openDisk(folder)
  expect(await get(reopened, 'a')).toEqual([[1]])
  await reopened.close()
})
