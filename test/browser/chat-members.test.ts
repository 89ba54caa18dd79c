import { expect, test } from 'vitest'
import {
  button,
  composer,
  founder,
  here,
  invitation,
  joiner,
  marks,
  rows,
  say,
  setConnected,
  texts,
  untilDirect,
} from './chat-page.ts'
import { startDemo } from './demo.ts'
import { openTab } from './pages.ts'

test('a removed user sees nothing new, is told why, and gets back what was masked', async () => {
  const { url } = await startDemo()
  const alice = await founder(url, 'alice')
  const link = await invitation(alice)
  const [bob, carol] = [await joiner(link, 'bob'), await joiner(link, 'carol')]
  await untilDirect(alice, bob, carol)
  await say(bob, 'in time')
  await expect.poll(() => marks(bob)).toEqual(['stable'])
  await expect.poll(() => texts(alice)).toEqual(['in time'])

  await setConnected(bob, false)
  await say(bob, 'too late')
  await composer(bob).fill('half a thought')
  await button(alice, 'Manage bob').click()
  await alice.getByLabel('Reason for removal').fill('The contract has ended.')
  await button(alice, 'Remove from the workspace').click()
  await alice.getByRole('dialog').waitFor({ state: 'detached' })
  await say(alice, 'a secret')
  await expect.poll(() => marks(alice)).toEqual(['stable'])
  await bob.evaluate(() => {
    const note = () => {
      window.sawSecret ||= document.body.textContent.includes('a secret')
    }
    new MutationObserver(note).observe(document.body, { childList: true, characterData: true, subtree: true })
  })
  await bob.getByRole('switch', { name: 'Connect' }).click()

  await bob.getByRole('region', { name: 'What you were typing' }).getByText('half a thought').waitFor()
  expect(await bob.evaluate(() => window.sawSecret)).toBe(false)
  for (const arrive of [() => {}, () => bob.reload()]) {
    await arrive()
    await bob.getByRole('heading', { name: 'You were removed from Garden' }).waitFor()
    await bob.getByRole('alert').getByText('The contract has ended.').waitFor()
    await bob.getByRole('region', { name: 'Handed back' }).getByText('too late').waitFor()
    expect(await bob.content()).not.toContain('a secret')
  }

  await bob.goto(link)
  await button(bob, 'Join as bob').click()
  await expect.poll(() => bob.getByRole('alert').textContent()).toMatch(/invitation has been withdrawn/)
  await say(carol, 'just us')
  for (const page of [alice, carol]) await expect.poll(() => texts(page)).toEqual(['in time', 'a secret', 'just us'])
  await untilDirect(alice, carol)
})

test('markup and script in messages, names and titles appear as text, to a guest too', async () => {
  const markup = (what) => `<img src=x onerror="window.ran=1"><b>${what}</b>`
  const script = '<script>window.ran = 1</script> [a](javascript:alert(1)) &amp;'
  const { url } = await startDemo()
  const alice = await founder(url, markup('name'), markup('workspace'))
  await button(alice, 'New channel').click()
  await alice.getByLabel('Name', { exact: true }).fill(markup('channel'))
  await alice.getByLabel('Topic').fill(markup('topic'))
  await button(alice, 'Create channel').click()
  await alice.getByRole('heading', { level: 2, name: markup('channel') }).waitFor()
  await say(alice, script)
  const guest = await joiner(await invitation(alice, 'guest'), markup('guest'))
  await guest.getByRole('button', { name: markup('channel') }).click()

  for (const page of [alice, guest]) {
    await expect.poll(() => texts(page)).toEqual([script])
    for (const what of ['name', 'guest', 'workspace', 'channel', 'topic']) {
      await expect.poll(() => page.locator('body').textContent()).toContain(markup(what))
    }
    expect(await page.locator('#root').locator('img, b, script, a').count()).toBe(0)
    expect(await page.evaluate(() => window.ran)).toBeUndefined()
  }
  expect(await composer(guest).count()).toBe(0)

  await button(alice, `Manage ${markup('guest')}`).click()
  await alice.getByLabel('Role').selectOption('member')
  await button(alice, 'Change role').click()
  await say(guest, 'thanks')
  await expect.poll(() => texts(alice)).toEqual([script, 'thanks'])
})

test('one click opens a second user, who pages back; two tabs get one answer; the last tab regains a group', async () => {
  const { url } = await startDemo()
  const alice = await founder(url, 'alice')
  const history = Array.from({ length: 55 }, (_, line) => `line ${line}`)
  for (const line of history) await say(alice, line)

  const opened = alice.context().waitForEvent('page')
  await button(alice, 'Open a second user').click()
  const bob = await opened
  await expect.poll(() => texts(bob)).toEqual(history.slice(-50))
  expect(new URL(bob.url()).hash).toBe('')
  await button(bob, 'Show earlier messages').click()
  await expect.poll(() => texts(bob)).toEqual(history)
  await bob.getByRole('heading', { name: 'This is the start of #general' }).waitFor()

  const again = await openTab(alice.context(), url)
  await again.getByText('3 devices', { exact: true }).waitFor()
  await expect.poll(() => here(bob)).toEqual([expect.stringMatching(/^alice/), 'bobmember · you'])
  await composer(again).fill('@cou')
  await bob.getByText('alice is typing…').waitFor()
  await say(again, '@count')
  await expect.poll(() => rows(bob).last().textContent()).toContain('alice has posted 50 of the last 50 messages.')
  await say(bob, 'thanks')
  for (const page of [alice, again, bob]) {
    await expect
      .poll(async () => (await texts(page)).slice(-4))
      .toEqual(['line 54', '@count', expect.stringContaining('has posted'), 'thanks'])
  }

  await Promise.all([alice.close(), again.close()])
  await bob.getByText('It replaces a group that stopped answering').waitFor()
  await bob.getByText('Only this device').waitFor()
})
