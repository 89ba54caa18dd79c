import { expect, test } from 'vitest'
import { welcome } from '../../demo-chat/web/notes/notes.ts'
import { user, webCore } from './library.ts'
import { bundleForBrowser, servePage } from './pages.ts'

/** Two profiles in one group, each with this view open. */
async function start(view) {
  const { addresses: connect } = await webCore()
  const script = await bundleForBrowser("import './test/browser/notes-page.tsx'", { loader: { '.css': 'empty' } })
  const url = await servePage(script)
  const [ann, ben] = await Promise.all([1, 2].map(() => user(url, { connect })))
  await ben.tab.open(await ann.tab.create([ben.id]))
  await ben.tab.joinGroup(await ann.tab.createGroup())
  const names = { [ann.id]: 'Ann', [ben.id]: '<b>Ben</b>' }
  for (const { tab } of [ann, ben]) await tab.show(view, names)
  return { ann: ann.tab, ben: ben.tab, names }
}

test('two people type at once, see each other, and undo only their own edits', async () => {
  const { ann, ben, names } = await start('notes')
  const editorOf = ({ page }) => page.getByRole('textbox', { name: 'Notes' })
  const bothShow = async (text) => {
    for (const tab of [ann, ben]) {
      const shown = async () => (await editorOf(tab).locator('.cm-line').allTextContents()).join('\n')
      await expect.poll(() => Promise.all([tab.notes(), shown()])).toEqual([text, text])
    }
  }
  await bothShow(welcome)
  for (const tab of [ann, ben]) await editorOf(tab).focus()
  await ben.page.keyboard.press('Control+End')
  const [opening, ending] = ['The quick brown fox 🦊 jumps. ', 'Pack my box with five dozen jugs']

  await Promise.all([ann.page.keyboard.type(opening), ben.page.keyboard.type(ending)])

  await bothShow(opening + welcome + ending)
  for (const _ of 'jugs') await ben.page.keyboard.press('Shift+ArrowLeft')
  await expect.poll(() => ann.page.locator('.notes-selection').allTextContents()).toEqual(['jugs'])
  expect(await ann.page.locator('.notes-caret').getAttribute('data-name')).toBe('<b>Ben</b>')

  // How many steps the typing took depends on the pauses in it.
  const afterKey = (key) => () => ann.page.keyboard.press(key).then(ann.notes)
  await expect.poll(afterKey('Control+z')).toBe(welcome + ending)
  await bothShow(welcome + ending)
  await ann.page.getByRole('button', { name: 'Redo' }).click()
  await editorOf(ann).focus()
  await expect.poll(afterKey('Control+Shift+Z')).toBe(opening + welcome + ending)
  await ann.page.keyboard.press('Shift+Tab')
  expect(await ann.page.locator(':focus').textContent()).toBe('Undo')

  await ben.show('notes', names, false)
  await expect.poll(() => editorOf(ben).getAttribute('aria-readonly')).toBe('true')
  await ben.page.keyboard.type('ignored')
  await bothShow(opening + welcome + ending)
})

test('of two who claim one tile by keyboard one gets it and the other is told, until the majority is lost', async () => {
  const { ann, ben } = await start('game')
  const tile = ({ page }, number) => page.getByRole('button', { name: `Tile ${number},` })
  for (const tab of [ann, ben]) {
    await tile(tab, 1).focus()
    for (const key of ['ArrowLeft', 'ArrowRight', 'ArrowDown']) await tab.page.keyboard.press(key)
  }
  // Claims wait until both have been made, or the second player might see the tile taken and make none.
  for (const { page } of [ann, ben]) {
    await page.evaluate(() => {
      const [transact, gate] = [app.group.transact.bind(app.group), Promise.withResolvers()]
      app.group.transact = (body) => gate.promise.then(() => transact(body))
      app.release = gate.resolve
    })
    await page.keyboard.press('Enter')
  }

  await Promise.all([ann.release(), ben.release()])

  const news = async () =>
    (await Promise.all([ann, ben].map(({ page }) => page.locator('.game-news').textContent()))).join(' ')
  await expect
    .poll(news)
    .toMatch(/^(Tile 8 is yours. Ann got tile 8 first.|<b>Ben<\/b> got tile 8 first. Tile 8 is yours.)$/)
  const winner = (await news()).includes('Ann') ? 'Ann' : '<b>Ben</b>'
  for (const tab of [ann, ben])
    await expect.poll(() => tile(tab, 8).getAttribute('aria-label')).toBe(`Tile 8, ${winner}`)
  await ben.page.getByRole('button', { name: 'New round' }).click()
  await expect.poll(() => tile(ann, 8).getAttribute('aria-label')).toBe('Tile 8, free')
  await ben.page.close()
  await ann.page.getByText('The group has no majority').waitFor()
  expect(await tile(ann, 1).getAttribute('aria-disabled')).toBe('true')
})
