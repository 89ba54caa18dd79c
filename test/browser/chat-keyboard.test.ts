import { expect, test } from 'vitest'
import { button, composer, rows, texts } from './chat-page.ts'
import { newProfile } from './chromium.ts'
import { startDemo } from './demo.ts'
import { openTab } from './pages.ts'

const maxTabStops = 30
const hasFocus = (locator) => locator.evaluate((element) => element === document.activeElement)
const untilFocused = (locator) => expect.poll(() => hasFocus(locator)).toBe(true)

async function tabTo(locator, key = 'Tab') {
  for (let presses = 0; !(await hasFocus(locator)); presses++) {
    expect(presses, `presses of ${key} to reach ${locator}`).toBeLessThan(maxTabStops)
    await locator.page().keyboard.press(key)
  }
}

test('a visitor with only a keyboard and 360 pixels starts, posts, replies, adds a channel and invites', async () => {
  const { url } = await startDemo()
  const page = await openTab(await newProfile({ viewport: { width: 360, height: 640 } }), url)
  const { keyboard } = page
  await untilFocused(page.getByLabel('Your name'))
  await keyboard.type('ann\n')
  await untilFocused(composer(page))
  await keyboard.type(`first\n${'w'.repeat(80)}\n`)
  await expect.poll(() => texts(page)).toHaveLength(2)

  await tabTo(rows(page).last(), 'Shift+Tab')
  for (const key of ['ArrowUp', 'Tab', 'Enter']) await keyboard.press(key)
  await untilFocused(composer(page))
  await keyboard.type('an answer\n')
  await expect.poll(() => rows(page).last().textContent()).toMatch(/In reply to ann first.*an answer/)
  const boxes = await page
    .locator('.mark, .switch, .composer')
    .evaluateAll((all) => all.map((one) => one.getBoundingClientRect().right))
  expect(Math.max(...boxes)).toBeLessThanOrEqual(360)

  await tabTo(button(page, 'New channel'), 'Shift+Tab')
  await keyboard.press('Enter')
  await untilFocused(page.getByLabel('Name', { exact: true }))
  await keyboard.type('general\n')
  await page.getByRole('alert').getByText('exists already').waitFor()
  await keyboard.type('-2\n')
  await page.getByRole('heading', { name: 'This is the start of #general-2' }).waitFor()
  await untilFocused(composer(page))

  await tabTo(button(page, 'People'), 'Shift+Tab')
  await keyboard.press('Enter')
  for (const name of ['Invite by link', 'Create link']) {
    await tabTo(button(page, name))
    await keyboard.press('Enter')
  }
  await untilFocused(page.getByLabel('Invitation link'))
  for (const opener of ['Invite by link', 'People']) {
    await keyboard.press('Escape')
    await untilFocused(button(page, opener))
  }
})

test('a page that is not a secure context says so', async () => {
  const { url } = await startDemo()
  const profile = await newProfile()
  // Chromium may reach loopback alone, and counts all of that as secure.
  await profile.addInitScript(() => Object.defineProperty(window, 'isSecureContext', { value: false }))
  const page = await openTab(profile, url)
  await page.getByRole('heading', { name: 'This page is not a secure context' }).waitFor()
})
