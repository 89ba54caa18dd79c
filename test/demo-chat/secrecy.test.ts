import { randomBytes } from 'node:crypto'
import { ClassicLevel } from 'classic-level'
import { expect, test } from 'vitest'
import { scanStore, secretsOf } from '../../demo-chat/replay/secrecy.ts'
import { append, logType } from '../../src/crdt/log.ts'
import { folder } from '../support/cluster.ts'
import { message } from './fixtures.ts'

const texts = ['hy', '', '"\\', '好', 'la la la la la la la la la la la la la la la la la la']
const messages = texts.map((text, index) => ({ ...message(index + 1), text }))
const channelName = 'a-channel-with-a-long-name'

/** What a server would hold of a message if it were not sealed. */
const unsealed = (value) => logType.encode(append(value).op)

async function scanAfter(write, landmark = 'workspace') {
  const dir = await folder()
  const level = new ClassicLevel(dir, { valueEncoding: 'view' })
  await level.put('the workspace', randomBytes(32))
  await write(level)
  await level.close()
  return scanStore(dir, secretsOf(messages, channelName), landmark)
}

test('ciphertext passes, even where it happens to spell a short text', async () => {
  const noise = Buffer.concat([randomBytes(100_000), Buffer.from('hy"\\好')])
  const scan = await scanAfter((level) => level.put('sealed', noise))
  expect(scan).toMatchObject({ problems: [], records: 2 })
  expect(Math.min(scan.fileBytes, scan.recordBytes)).toBeGreaterThan(noise.length)
})

test.each(messages)('the text $text is found in the form that the library gives it', async (leaked) => {
  const { problems } = await scanAfter((level) => level.put('leak', unsealed(leaked)))
  expect(problems).toEqual([expect.stringContaining(`has the text of line ${leaked.id} in`)])
})

test('a text that compression hides in the files is found in the records', async () => {
  const { problems } = await scanAfter(async (level) => {
    await level.put('leak', Buffer.from(texts[4].repeat(100)))
    await level.compactRange('a', 'z')
  })
  expect(problems).toEqual(["has the text of line 5 in a record's value"])
})

test('a deleted record is found in the files', async () => {
  const { problems } = await scanAfter(async (level) => {
    await level.put('leak', unsealed(messages[0]))
    await level.del('leak')
  })
  expect(problems).toEqual([expect.stringMatching(/^has the text of line 1 in the file \d+\.log$/)])
})

test("a channel's name is found in a key that shares its start with the key before", async () => {
  const { problems } = await scanAfter(async (level) => {
    for (const key of [`m/${channelName.slice(0, 9)}`, `m/${channelName}`, 'z']) await level.put(key, randomBytes(8))
    await level.compactRange('a', 'zz')
  })
  expect(problems).toEqual(["has the channel's name in a record's key"])
})

test('a store that never held the workspace does not pass', async () => {
  const { problems } = await scanAfter(() => {}, 'another')
  expect(problems).toEqual([expect.stringContaining('proves nothing')])
})
