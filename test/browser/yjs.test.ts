import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { folder, link } from '../support/cluster.ts'
import { user, webCore } from './library.ts'
import { servePage } from './pages.ts'

async function contentsOf(dir) {
  const files = (await readdir(dir, { recursive: true, withFileTypes: true })).filter((entry) => entry.isFile())
  return Buffer.concat(await Promise.all(files.map(({ parentPath, name }) => readFile(join(parentPath, name)))))
}

test('y-codemirror.next works through a failover and in a group with no server, and servers store nothing readable', async () => {
  const dirs = [await folder(), await folder()]
  const [first, second] = await Promise.all(dirs.map((dir) => webCore({ dir })))
  await link(first, second)
  const connect = [...first.addresses, ...second.addresses]
  const url = await servePage("import './test/browser/yjs-page.ts'")
  const [{ tab: ann }, { tab: ben, id }] = await Promise.all([1, 2].map(() => user(url, { connect })))
  const bucketId = await ann.create([id])
  await ben.open(bucketId)
  await Promise.all([ann.edit('Ann'), ben.edit('Ben')])
  const bothShow = async (text) => {
    for (const tab of [ann, ben]) await expect.poll(tab.text).toBe(text)
  }
  const typeAtBothEnds = async (start, end) => {
    await Promise.all([ann.page.keyboard.press('Control+Home'), ben.page.keyboard.press('Control+End')])
    await Promise.all([ann.page.keyboard.type(start), ben.page.keyboard.type(end)])
  }
  // One insertion, so that it would lie in one piece in a store that held plaintext.
  await ann.page.keyboard.insertText('confidential')
  await bothShow('confidential')

  await Promise.all([typeAtBothEnds('a very ', ' memo'), first.close()])
  await bothShow('a very confidential memo')
  expect((await ann.status()).server).toBe(second.addresses[0])

  await ben.joinGroup(await ann.createGroup())
  for (const tab of [ann, ben]) await tab.shareCursor()
  for (const tab of [ann, ben]) await expect.poll(tab.links).toEqual(['direct', 'direct'])
  await second.close()
  await typeAtBothEnds('Not ', ' at all')
  await bothShow('Not a very confidential memo at all')
  await ben.page.keyboard.press('Shift+ArrowLeft')
  await expect.poll(() => ann.page.locator('.cm-ySelection').allTextContents()).toEqual(['l'])
  await expect.poll(() => ben.page.locator('.cm-ySelectionInfo').allTextContents()).toEqual(['Ann'])

  const returned = await webCore({ dir: dirs[1] })
  await Promise.all([ann.stable(), ben.stable()])
  await returned.close()
  for (const dir of dirs) {
    const stored = await contentsOf(dir)
    expect([stored.includes(bucketId), stored.includes('confidential')]).toEqual([true, false])
  }
})
