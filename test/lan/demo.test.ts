import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { button, founder, invitation, say, show, texts } from '../browser/chat-page.ts'
import { newProfile } from '../browser/chromium.ts'
import { startDemo, startTerminal } from '../browser/demo.ts'
import { temporaryFolder } from '../platform/fixtures.ts'
import { lan } from './namespaces.ts'

const within = ({ pid }) => ['nsenter', '--target', `${pid}`, '--net']
const eventually = (read) => expect.poll(read, { timeout: 60_000 })

/** Playwright drives Chromium by a pipe, which crosses namespaces. It can reach the test's own host and nothing else. */
async function chromiumOn(host) {
  const executablePath = join(await temporaryFolder(), 'chromium')
  const chromium = '"$(command -v chromium || command -v chromium-browser)"'
  await writeFile(executablePath, `#!/bin/sh\nexec ${within(host).join(' ')} ${chromium} "$@"\n`, { mode: 0o700 })
  const args = [
    '--disable-gpu',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE 192.0.2.1',
    '--disable-features=WebRtcHideLocalIpsWithMdns,MediaRouter,HttpsUpgrades',
    // With no default route, Chromium offers its addresses only to a page that may use the camera.
    '--use-fake-ui-for-media-stream',
    '--use-fake-device-for-media-stream',
  ]
  return { executablePath, args }
}

test('with --lan, a browser and a terminal on another device chat with the local user, and cannot stop a core', async () => {
  const network = await lan()
  const [laptop, phone] = await Promise.all([network.host('192.0.2.1'), network.host('192.0.2.2')])
  const demo = await startDemo(['--lan'], within(laptop))
  const lanUrl = `https://192.0.2.1:${new URL(demo.url).port}/`
  expect(demo.greeting).toContain(lanUrl)
  const ann = await founder(demo.url, 'ann', 'Garden', await chromiumOn(laptop))
  const link = await invitation(ann)
  expect(link.split('#')[0]).toBe(lanUrl)

  const ben = await (await newProfile(await chromiumOn(phone))).newPage()
  await expect(ben.goto(link.replace('https:', 'http:'))).rejects.toThrow('ERR_CERT_AUTHORITY_INVALID')
  await ben.locator('#details-button').click()
  await ben.locator('#proceed-link').click()
  await ben.getByLabel('Your name').fill('ben')
  await button(ben, 'Join').click()
  expect(await ben.evaluate(() => [isSecureContext, `${location.origin}/`])).toEqual([true, lanUrl])
  await say(ben, 'from the phone')

  const tom = startTerminal([link, '--name', 'tom', '--dir', join(demo.dir, 'tom')], within(phone))
  await tom.shows(/(?:[\dA-F]{2}:){31}[\dA-F]{2}/.exec(demo.greeting)[0])
  await tom.shows('[1] ben: from the phone')
  tom.type('from the terminal')
  await eventually(() => texts(ann)).toEqual(['from the phone', 'from the terminal'])

  await show(ben, 'Network')
  const card = (name) => ben.getByRole('main').getByRole('region', { name, exact: true })
  await card('ann').getByText('Direct').waitFor()
  await card('tom').getByText('Relayed').waitFor()
  // Ann's address for that core is on her own loopback.
  await show(ann, 'Network')
  await button(ann, 'Migrate to core-3').click()
  await card('Peer group').getByText('On core-3').waitFor()
  expect(await ben.getByRole('button', { name: /^Stop/ }).count()).toBe(0)
  expect(await ben.evaluate(async () => (await fetch('/servers/core-1/stop', { method: 'POST' })).status)).toBe(403)
  await button(ann, 'Stop core-1').click()
  await card('core-1').getByText('Stopped').waitFor()
})
