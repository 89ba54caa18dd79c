import { expect } from 'vitest'
import { newProfile } from './chromium.ts'
import { openTab } from './pages.ts'

export const button = (scope, name) => scope.getByRole('button', { name, exact: true })
export const composer = (page) => page.getByRole('textbox', { name: 'Message', exact: true })
export const rows = (page) => page.getByRole('list', { name: 'Messages' }).getByRole('listitem')
export const texts = (page) => rows(page).locator('.message-text').allTextContents()
export const marks = (page) => rows(page).locator('.mark').allTextContents()
export const show = (page, view) => button(page.getByRole('navigation', { name: 'Views' }), view).click()
export const connection = (page) => page.getByRole('region', { name: 'Connection' }).getByRole('status').textContent()
export const here = (page) => page.getByRole('list', { name: 'Here' }).getByRole('listitem').allTextContents()

/** A first visitor, in a profile of their own. */
export async function founder(url, name, workspace = 'Garden', options = {}) {
  const page = await openTab(await newProfile(options), url)
  await page.getByLabel('Your name').fill(name)
  await page.getByLabel('Workspace').fill(workspace)
  await button(page, 'Start chatting').click()
  await composer(page).waitFor()
  return page
}

export async function invitation(page, role = 'member') {
  await button(page, 'Invite by link').click()
  await page.getByLabel('Role').selectOption(role)
  await button(page, 'Create link').click()
  const link = await page.getByLabel('Invitation link').inputValue()
  await button(page, 'Close').click()
  return link
}

export async function joiner(link, name, options = {}) {
  const page = await openTab(await newProfile(options), link)
  await page.getByLabel('Your name').fill(name)
  await button(page, 'Join').click()
  await page.getByRole('navigation', { name: 'Views' }).waitFor()
  return page
}

export async function say(page, text) {
  await composer(page).fill(text)
  await composer(page).press('Enter')
}

/** Waits until these are the whole group, and each has a WebRTC link to every other. */
export async function untilDirect(...pages) {
  for (const page of pages) {
    const direct = async () => (await here(page)).filter((person) => person.endsWith('direct'))
    await expect.poll(direct).toHaveLength(pages.length - 1)
    await page.getByText(`${pages.length} devices`, { exact: true }).waitFor()
  }
}

export async function setConnected(page, isConnected) {
  await page.getByRole('switch', { name: 'Connect', checked: !isConnected }).click()
  await page.getByRole('switch', { name: 'Connect', checked: isConnected }).waitFor()
}
