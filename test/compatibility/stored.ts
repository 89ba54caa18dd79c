import { cp, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ClassicLevel } from 'classic-level'
import { folder } from '../support/cluster.ts'

export const root = fileURLToPath(new URL('format-1', import.meta.url))
export const facts = JSON.parse(await readFile(join(root, 'facts.json'), 'utf8'))

export async function copyOf(name) {
  const dir = await folder()
  await cp(join(root, name), dir, { recursive: true })
  return dir
}

/** A store's records, read without the library. The keys from 0x7f on are the folder's own. */
export async function recordsOf(name) {
  const level = new ClassicLevel(await copyOf(name), { valueEncoding: 'buffer' })
  return level
    .iterator({ lt: '\x7f' })
    .all()
    .finally(() => level.close())
}

export const afterTwo = {
  ...{ counter: 3, register: { round: 2, bytes: Uint8Array.of(2) }, multi: [2], flag: false, off: true },
  ...{ sets: [[1], [1]], log: ['é1', 'é2'], list: [1, -2], text: '2😀y1😀yend' },
  ...{ map: { 1: 1, 2: 1, note: '21' }, grown: { log: [1, 2] }, mailbox: [1, 2], keys: ['1', '2'], first: 1 },
  ...{ bounded: 3, paged: [1, 2], yjs: { 1: 1, 2: 2 } },
}

export const afterThree = {
  ...{ counter: 6, register: { round: 3, bytes: Uint8Array.of(3) }, multi: [3], flag: true, off: true },
  sets: [
    [1, 3],
    [1, 3],
  ],
  ...{ log: ['é1', 'é2', 'é3'], list: [1, 3, -3], text: '3😀y2😀y1😀yend' },
  ...{
    map: { 2: 1, 3: 1, note: '321' },
    grown: { log: [1, 2, 3] },
    mailbox: [1, 2, 3],
    keys: ['1', '2', '3'],
    first: 1,
  },
  ...{ bounded: 6, paged: [1, 2, 3], yjs: { 1: 1, 2: 2, 3: 3 } },
}
