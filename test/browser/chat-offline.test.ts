import { expect, test } from 'vitest'
import { welcome } from '../../demo-chat/web/notes/notes.ts'
import { button, connection, founder, invitation, joiner, marks, say, show, texts, untilDirect } from './chat-page.ts'
import { startDemo } from './demo.ts'

const editor = (page) => page.getByRole('textbox', { name: 'Notes', exact: true })

/** Each user posts, writes a line of the notes and claims a tile, and all see all of it. */
async function playRound(users, word, firstTile) {
  const pages = Object.values(users)
  const lines = Object.keys(users).map((name) => `${name} ${word}`)
  for (const [place, page] of pages.entries()) {
    await show(page, 'Chat')
    await say(page, lines[place])
    await show(page, 'Notes')
    await editor(page).getByText(welcome.trim()).waitFor()
    await editor(page).press('Control+End')
    await page.keyboard.insertText(`${lines[place]}\n`)
    await show(page, 'Game')
    await button(page, `Tile ${firstTile + place}, free`).click()
    await button(page, `Tile ${firstTile + place}, ${Object.keys(users)[place]}`).waitFor()
  }
  for (const page of pages) await expectRound(page, Object.keys(users), word, firstTile)
}

async function expectRound(page, names, word, firstTile) {
  const lines = names.map((name) => `${name} ${word}`)
  await show(page, 'Game')
  for (const [place, name] of names.entries()) await button(page, `Tile ${firstTile + place}, ${name}`).waitFor()
  await show(page, 'Notes')
  for (const line of lines) await expect.poll(() => editor(page).textContent()).toContain(line)
  await show(page, 'Chat')
  await expect.poll(async () => (await texts(page)).filter((text) => text.endsWith(word))).toEqual(lines)
}

test('three users chat, edit and play through the loss of every server, and a fourth later sees it all', async () => {
  const demo = await startDemo()
  const alice = await founder(demo.url, 'alice')
  const link = await invitation(alice)
  const users = { alice, bob: await joiner(link, 'bob'), carol: await joiner(link, 'carol') }
  await untilDirect(...Object.values(users))
  await playRound(users, 'before', 1)
  await expect.poll(() => marks(alice)).toEqual(['stable'])

  await demo.stop()
  for (const page of Object.values(users)) await expect.poll(() => connection(page)).toBe('Peer to peer')
  await playRound(users, 'meanwhile', 4)
  await expect.poll(() => marks(alice)).toEqual(['stable', 'ordered'])

  await demo.start()
  await expect.poll(() => marks(alice)).toEqual(['stable', 'stable'])
  const dave = await joiner(link, 'dave')
  await expectRound(dave, Object.keys(users), 'before', 1)
  await expectRound(dave, Object.keys(users), 'meanwhile', 4)
})

test('a message that is written offline survives a reload with no server, and is delivered once', async () => {
  const demo = await startDemo()
  const alice = await founder(demo.url, 'alice')
  const link = await invitation(alice)
  await say(alice, 'online')
  await expect.poll(() => marks(alice)).toEqual(['stable'])
  await alice.evaluate(() => navigator.serviceWorker.ready)
  await demo.stop()
  await alice.getByRole('switch', { name: 'Connect' }).click()
  await expect.poll(() => connection(alice)).toBe('Offline')
  await say(alice, 'offline')
  await expect.poll(() => marks(alice)).toEqual(['stable', 'saved'])

  await alice.reload()
  await expect.poll(() => texts(alice)).toEqual(['online', 'offline'])
  expect(await marks(alice)).toEqual(['stable', 'saved'])

  await demo.start()
  await alice.getByRole('switch', { name: 'Connect' }).click()
  await expect.poll(() => marks(alice)).toEqual(['stable', 'stable'])
  await alice.reload()
  await say(alice, 'back')
  const bob = await joiner(link, 'bob')
  await expect.poll(() => texts(bob)).toEqual(['online', 'offline', 'back'])
})
