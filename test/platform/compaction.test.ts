import { randomBytes } from 'node:crypto'
import { readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { openDisk } from '../../src/platform/node-disk.ts'
import { eventually, folder } from '../support/cluster.ts'

test('the space of deleted records is given back once the store rests', async () => {
  const dir = await folder()
  const disk = await openDisk(dir)
  onTestFinished(() => disk.close())
  const sizeOf = (name) =>
    stat(join(dir, name)).then(
      ({ size }) => size,
      () => 0,
    )
  const bytes = async () => (await Promise.all((await readdir(dir)).map(sizeOf))).reduce((sum, size) => sum + size)
  const keys = Array.from({ length: 300 }, (_, index) => `entry/${index}`)
  await disk.write(keys.map((key) => ({ key, value: randomBytes(10_000) })))
  expect(await bytes()).toBeGreaterThan(3_000_000)

  await disk.write(keys.slice(1).map((key) => ({ key })))

  await eventually(bytes).toBeLessThan(100_000)
  expect(await disk.scan({ after: '', through: '~' })).toHaveLength(1)
})
