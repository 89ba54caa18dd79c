import { readdir, readFile, truncate, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { openDisk } from '../../src/platform/node-disk.ts'
import { folder } from '../support/cluster.ts'

async function written() {
  const dir = await folder()
  const disk = await openDisk(dir)
  for (let index = 100; index < 200; index++) await disk.write([{ key: `k${index}`, value: new Uint8Array(1000) }])
  await disk.close()
  const log = join(
    dir,
    (await readdir(dir)).find((name) => name.endsWith('.log')),
  )
  return { dir, log, bytes: await readFile(log) }
}

test('a store that has lost writes from the middle of its log does not open, however often it is tried', async () => {
  const { dir, log, bytes } = await written()

  await writeFile(log, bytes.with(5000, bytes[5000] ^ 1))

  for (const _ of [1, 2])
    await expect(openDisk(dir)).rejects.toMatchObject({
      name: 'StorageError',
      message: expect.stringMatching(/damaged/),
    })
})

test('a store whose last write was torn opens with all the others, and goes on', async () => {
  const { dir, log, bytes } = await written()

  await truncate(log, bytes.length - 100)

  for (const count of [99, 100]) {
    const disk = await openDisk(dir)
    expect(await disk.scan({ after: '', through: '~' })).toHaveLength(count)
    await disk.write([{ key: 'later', value: new Uint8Array(1) }])
    await disk.close()
  }
})
