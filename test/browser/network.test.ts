import { expect, test } from 'vitest'
import { button, founder, invitation, joiner, say, show } from './chat-page.ts'
import { startDemo } from './demo.ts'

const card = (scope, name) => scope.getByRole('main').getByRole('region', { name, exact: true })
const group = (page) => card(page, 'Peer group')
const shows = (locator, text) => locator.getByText(text, { exact: true }).waitFor()
const vectorOf = (page, name) => card(page, name).locator('.net-entries').last().textContent()

test('the picture follows the controls, shows the same vector everywhere, and outlives the host', async () => {
  const demo = await startDemo()
  const ann = await founder(demo.url, 'ann')
  const benName = '<img src=x> ben'
  const ben = await joiner(await invitation(ann), benName, { viewport: { width: 360, height: 740 } })
  const posted = []
  ben.on('request', (request) => request.method() === 'POST' && posted.push(request.postData()))
  await show(ann, 'Network')
  await shows(card(ann, benName), 'Direct')
  await shows(card(ann, benName), 'Voter')
  await shows(group(ann), 'Sync point')

  const before = await vectorOf(ann, benName)
  await say(ben, 'one more')
  const distinct = async () =>
    new Set(await Promise.all(['core-3', 'border', 'ann', benName].map((name) => vectorOf(ann, name))))
  await expect.poll(distinct).toSatisfy((vectors) => vectors.size === 1 && !vectors.has(before))

  await button(ann, 'Migrate to core-2').click()
  await shows(group(ann), 'On core-2')
  await button(ann, 'Stop core-2').focus()
  await ann.keyboard.press('Enter')
  await shows(card(ann, 'core-2'), 'Stopped')
  await shows(group(ann), 'On border')
  await ann.locator('[aria-label="Start core-2"][aria-disabled=false]:focus').press('Enter')
  await shows(card(ann, 'core-2'), 'Running')

  await show(ben, 'Network')
  await button(ben, 'Leave group').click()
  await button(ben, 'Join group').waitFor()
  await button(ben, 'Migrate to core-3').click()
  await shows(card(ann, benName), 'On core-3')
  await shows(group(ben), 'ann')
  expect(await group(ann).getByText(benName).count()).toBe(0)
  expect(await ben.locator('.net').evaluate((view) => view.scrollWidth - view.clientWidth)).toBe(0)
  expect(Object.keys(JSON.parse(posted.at(-1)))).toContain('base')
  expect(posted.join()).not.toContain(benName)

  await button(ben, 'Go offline').click()
  await shows(card(ben, benName), 'Offline')
  await card(ann, benName).waitFor({ state: 'detached' })
  await button(ben, 'Go online').click()
  await shows(card(ann, benName), 'Direct')

  await demo.stop()
  await shows(card(ann, 'core-1'), 'Unknown')
  await shows(group(ann), 'No server')
  expect(await button(ann, 'Stop core-1').isDisabled()).toBe(true)
  await show(ben, 'Chat')
  await say(ben, 'with no host')
  await card(ann, benName)
    .getByText(/^Tail \d+$/)
    .waitFor()
})
