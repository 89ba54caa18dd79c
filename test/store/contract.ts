import { expect, onTestFinished, test } from 'vitest'

export const entry = (key, ...bytes) => ({ key, value: Uint8Array.from(bytes) })
export const get = async (disk, ...keys) => (await disk.getMany(keys)).map((value) => value && [...value])

/** The tests that every disk must pass. `create` gives an empty one. */
export function diskContract(create) {
  async function open() {
    const disk = await create()
    onTestFinished(() => disk.close())
    return disk
  }

  test('gives values in the order asked, and tells an empty one from none', async () => {
    const disk = await open()
    await disk.write([entry('a', 0, 255), entry('empty'), { key: 'view', value: Uint8Array.of(1, 2, 3).subarray(1) }])
    expect(await get(disk, 'view', 'missing', 'a', 'empty')).toEqual([[2, 3], undefined, [0, 255], []])
    expect(await get(disk)).toEqual([])
  })

  test('keeps any printable key, and a value of megabytes', async () => {
    const disk = await open()
    const keys = ["it's", 'a\\', "\\'); --", '"{,}"', '$1 $& %_', 'NULL', '__proto__']
    const large = Buffer.alloc(9_000_000, 'colony\0')
    await disk.write([...keys.map((key, index) => entry(key, index)), { key: 'large', value: large }])
    expect(await get(disk, ...keys)).toEqual(keys.map((_, index) => [index]))
    expect(large.equals((await disk.getMany(['large']))[0])).toBe(true)
    await disk.write(keys.map((key) => ({ key })))
    expect((await disk.scan({ after: '', through: '~' })).map(([key]) => key)).toEqual(['large'])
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
}
